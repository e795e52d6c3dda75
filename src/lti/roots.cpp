#include "lti/roots.hpp"

#include <algorithm>

#include "lti/spectrum.hpp"

namespace loopwright::lti {
namespace {

using Roots = std::vector<Complex>;

int highest_power(const WidePolynomial& p) { return static_cast<int>(p.size()) - 1; }

/// Appends a real root, or a complex one with its conjugate.
void append(Roots& roots, Complex root) {
  if (std::abs(root.real()) <= kCancellation * std::abs(root.imag())) root.real(0);
  roots.push_back(root);
  if (root.imag() != 0) roots.push_back(std::conj(root));
}

void append_quadratic_roots(Roots& roots, const WidePolynomial& p) {
  const Wide mean = -0.5 * p[1] / p[2];
  const Wide product = p[0] / p[2];
  const Wide square = mean * mean - product;
  if (wide::abs(square) <= kCancellation * mean * mean) {
    roots.insert(roots.end(), 2, static_cast<double>(mean));
  } else if (square < 0) {
    append(roots, Complex(WideComplex(mean, wide::sqrt(-square))));
  } else {
    const Wide larger = mean + wide::copysign(wide::sqrt(square), mean);
    roots.emplace_back(static_cast<double>(larger));
    roots.emplace_back(static_cast<double>(product / larger));
  }
}

/// The companion matrix is scaled along the upper hull of log |p_k|, whose slopes estimate the
/// sizes of the roots, so its entries fit a double however large the coefficients are.
Roots companion_roots(const WidePolynomial& p) {
  const int n = highest_power(p);
  std::vector<double> height(n + 1);
  for (int k = 0; k <= n; ++k) height[k] = static_cast<double>(wide::log2(wide::abs(p[k] / p[n])));
  std::vector<int> exponent(n + 1);
  for (int from = 0; from < n;) {
    const auto slope = [&](int to) { return (height[to] - height[from]) / (to - from); };
    int to = n;
    for (int k = from + 1; k < n; ++k) to = slope(k) > slope(to) ? k : to;
    for (int k = from; k < to; ++k) {
      exponent[k] = static_cast<int>(std::lround(height[from] + slope(to) * (k - from)));
    }
    from = to;
  }
  MatrixXd A = MatrixXd::Zero(n, n);
  for (int j = 0; j < n; ++j) {
    A(0, j) = static_cast<double>(wide::ldexp(-p[n - 1 - j] / p[n], -exponent[n - j]));
    if (j > 0) A(j, j - 1) = std::ldexp(1.0, exponent[n - j] - exponent[n - j + 1]);
  }
  balance(A, n);
  const auto schur = real_schur(A, false);
  if (!schur) throw InputError("the roots of a polynomial are out of range");
  return diagonal_eigenvalues(schur->U);
}

/// The first `count` Taylor coefficients of p about `centre`.
template <class Number>
std::vector<Number> taylor(const WidePolynomial& p, Number centre, int count) {
  std::vector<Number> t(p.begin(), p.end());
  for (int k = 0; k < count; ++k) {
    for (int i = highest_power(p) - 1; i >= k; --i) t[i] += centre * t[i + 1];
  }
  t.resize(count);
  return t;
}

/// Divides by x - root, and by its conjugate. The recurrences run inwards from both ends and leave
/// the remainder at the largest term, which is stable for a root of any size.
void divide_out(WidePolynomial& p, WideComplex root) {
  std::vector<WideComplex> from(p.begin(), p.end());
  for (int pass = root.imag() == 0 ? 1 : 2; pass > 0; --pass, root = wide::conj(root)) {
    const int n = static_cast<int>(from.size()) - 1;
    const Wide radius = wide::abs(root);
    int meet = 0;
    Wide largest = 0;
    Wide power = 1;
    for (int k = 0; k <= n; ++k, power *= radius) {
      const Wide term = (wide::abs(from[k].real()) + wide::abs(from[k].imag())) * power;
      if (term > largest) largest = term, meet = k;
    }
    std::vector<WideComplex> quotient(n + 1);
    for (int k = n - 1; k >= meet; --k) quotient[k] = from[k + 1] + root * quotient[k + 1];
    for (int k = 0; k < meet; ++k) quotient[k] = ((k > 0 ? quotient[k - 1] : 0) - from[k]) / root;
    quotient.pop_back();
    from = std::move(quotient);
  }
  p.resize(from.size());
  for (std::size_t k = 0; k < p.size(); ++k) p[k] = from[k].real();
}

/// Newton's method for a root of this multiplicity, as a simple root of a derivative.
WideComplex polish(const WidePolynomial& p, WideComplex root, int multiplicity) {
  for (int step = 0; step < (multiplicity == 1 ? 1 : 3); ++step) {
    const auto t = taylor(p, root, multiplicity + 1);
    root -= t[multiplicity - 1] / (static_cast<Wide>(multiplicity) * t[multiplicity]);
  }
  return root;
}

bool is_repeated_root(const WidePolynomial& p, WideComplex root, int multiplicity) {
  WidePolynomial sizes = p;
  for (Wide& size : sizes) size = wide::abs(size);
  const auto values = taylor(p, root, multiplicity);
  const auto bounds = taylor(sizes, wide::abs(root), multiplicity);
  for (int k = 0; k < multiplicity; ++k) {
    if (!(wide::abs(values[k]) <= 2 * kCancellation * bounds[k])) return false;
  }
  return true;
}

/// Moves from p to `roots` a repeated root that rounding has scattered around `seed`, if any.
bool take_repeated_root(WidePolynomial& p, Roots estimates, Complex seed, Roots& roots) {
  std::sort(estimates.begin(), estimates.end(),
            [&](Complex a, Complex b) { return std::norm(a - seed) < std::norm(b - seed); });
  Complex sum = estimates[0];
  for (int m = 2; m <= highest_power(p); ++m) {
    sum += estimates[m - 1];
    Complex centre = sum / static_cast<double>(m);
    const double width = std::abs(estimates[m - 1] - seed);
    const bool apart = m == std::ssize(estimates) || std::abs(estimates[m] - seed) > 2 * width;
    if (!apart || width > 8 * std::pow(1e-13, 1.0 / m) * std::abs(centre)) continue;
    if (std::abs(centre.imag()) <= 0.25 * width) centre.imag(0);
    if (centre.imag() != 0 && 2 * m > highest_power(p)) continue;
    const WideComplex root = polish(p, centre, m);
    if (!is_repeated_root(p, root, m)) continue;
    for (int k = 0; k < m; ++k) {
      append(roots, Complex(root));
      divide_out(p, root);
    }
    return true;
  }
  return false;
}

/// Moves from p to `roots` the estimates above the first wide gap in size. The eigenvalues' errors
/// are relative to the largest, so the rest are better found from the quotient.
void take_largest_roots(WidePolynomial& p, Roots estimates, Roots& roots) {
  std::sort(estimates.begin(), estimates.end(),
            [](Complex a, Complex b) { return std::abs(a) > std::abs(b); });
  std::size_t count = 1;
  while (count < estimates.size() &&
         (std::abs(estimates[count]) >= 1e-3 * std::abs(estimates[0]) ||
          std::abs(estimates[count]) >= 0.7 * std::abs(estimates[count - 1]))) {
    ++count;
  }
  const WidePolynomial whole = p;
  if (count == estimates.size()) p.resize(1);
  estimates.resize(count);
  for (const Complex estimate : estimates) {
    if (estimate.imag() < 0) continue;
    // The errors of ill-conditioned roots offset each other, which a large correction would spoil.
    WideComplex root = polish(whole, estimate, 1);
    const bool small_step = std::abs(Complex(root) - estimate) <= 1e-13 * std::abs(estimate);
    if (!small_step || (root.imag() == 0) != (estimate.imag() == 0)) root = estimate;
    append(roots, Complex(root));
    if (highest_power(p) > 0) divide_out(p, root);
  }
}

bool is_finite(const WidePolynomial& p) {
  return std::all_of(p.begin(), p.end(), [](Wide c) { return wide::isfinite(c); });
}

}  // namespace

std::vector<Complex> wide_roots(WidePolynomial p) {
  Roots roots;
  while (!p.empty() && p.back() == 0) p.pop_back();
  while (highest_power(p) > 0) {
    if (!is_finite(p) || p.back() == 0) throw InputError("a coefficient is out of range");
    if (highest_power(p) == 1 || p[0] == 0) {
      roots.emplace_back(p[0] == 0 ? 0.0 : static_cast<double>(-p[0] / p[1]));
      p.erase(p.begin());
    } else if (highest_power(p) == 2) {
      append_quadratic_roots(roots, p);
      break;
    } else {
      const Roots estimates = companion_roots(p);
      bool repeated = false;
      for (const Complex seed : estimates) {
        if (seed.imag() >= 0) repeated |= take_repeated_root(p, estimates, seed, roots);
      }
      if (!repeated) take_largest_roots(p, estimates, roots);
    }
  }
  for (const Complex root : roots) {
    if (!std::isfinite(std::abs(root))) throw InputError("a pole or zero is out of range");
  }
  return roots;
}

std::vector<Complex> roots_about_one(WidePolynomial in_z, const SummedPolynomial& in_d) {
  const int n = highest_power(in_z);
  int at_origin = 0;
  while (in_z[at_origin] == 0) ++at_origin;
  in_z.erase(in_z.begin(), in_z.begin() + at_origin);
  int at_one = 0;
  for (; highest_power(in_z) > 0 && in_d.cancels(at_one); ++at_one) divide_out(in_z, 1);

  Roots roots = wide_roots(in_z);
  for (Complex& root : roots) root -= 1;
  roots.insert(roots.end(), at_origin, -1.0);
  std::sort(roots.begin(), roots.end(),
            [](Complex a, Complex b) { return std::abs(a) < std::abs(b); });

  // Powers of d amplify errors by (1 + |d|)^n, so they serve only near z = 1, and up to a gap.
  const double reach = std::min(0.25, 4.0 / std::max(n, 1));
  std::size_t close = 0;
  for (std::size_t k = 0; k < roots.size() && std::abs(roots[k]) <= reach; ++k) {
    if (k + 1 == roots.size() || std::abs(roots[k + 1]) > 1.3 * std::abs(roots[k])) close = k + 1;
  }
  if (close > 0) {
    const auto lowest = in_d.value.begin() + at_one;
    std::vector<WideComplex> series(lowest, lowest + static_cast<std::ptrdiff_t>(close) + 1);
    for (std::size_t far = close; far < roots.size(); ++far) {
      for (std::size_t k = 1; k <= close; ++k) series[k] += series[k - 1] / WideComplex(roots[far]);
    }
    WidePolynomial factor;
    for (const WideComplex c : series) factor.push_back(c.real());
    const Roots better = wide_roots(factor);
    if (better.size() == close) std::copy(better.begin(), better.end(), roots.begin());
  }
  roots.insert(roots.begin(), at_one, 0.0);
  return roots;
}

}  // namespace loopwright::lti
