#include "lti/rational.hpp"

#include <algorithm>

#include "loopwright/error.hpp"
#include "lti/roots.hpp"

namespace loopwright::lti {
namespace {

WidePolynomial trimmed(const Polynomial& p) {
  WidePolynomial result(p.begin(), p.end());
  while (!result.empty() && result.back() == 0) result.pop_back();
  return result;
}

double narrow_gain(Wide gain) {
  const auto result = static_cast<double>(gain);
  if (!std::isfinite(result)) throw InputError("a transfer function's gain is out of range");
  return result;
}

/// The roots of a polynomial in z, as values of x.
std::vector<Complex> delta_roots(const WidePolynomial& in_z, double T) {
  SummedPolynomial in_d{in_z, in_z};
  for (Wide& size : in_d.size) size = wide::abs(size);
  for (std::size_t k = 0; k + 1 < in_z.size(); ++k) {
    for (std::size_t i = in_z.size() - 1; i > k; --i) {
      in_d.value[i - 1] += in_d.value[i];
      in_d.size[i - 1] += in_d.size[i];
    }
  }
  std::vector<Complex> result = roots_about_one(in_z, in_d);
  for (Complex& root : result) root /= T;
  return result;
}

/// Maps the roots through s - r = ((1 - r T / 2) x - r) / (1 + x T / 2), and returns the product of
/// the numerators' leading coefficients.
Wide apply_tustin(const std::vector<Complex>& in_s, double T, std::vector<Complex>& in_x) {
  WideComplex product = 1;
  for (const Complex root : in_s) {
    const Complex leading = 1.0 - 0.5 * T * root;
    const bool at_infinity = magnitude(leading) <= kCancellation;
    product *= WideComplex(at_infinity ? -root : leading);
    if (!at_infinity) in_x.push_back(root / leading);
  }
  return product.real();
}

bool is_moderate(Complex value) {
  const double size = std::abs(value.real()) + std::abs(value.imag());
  return size > 1e-100 && size < 1e100;
}

}  // namespace

Polynomial multiply(const Polynomial& a, const Polynomial& b) {
  if (a.empty() || b.empty()) return {};
  Polynomial product(a.size() + b.size() - 1);
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t j = 0; j < b.size(); ++j) product[i + j] += a[i] * b[j];
  }
  return product;
}

std::vector<Complex> roots(const Polynomial& p) { return wide_roots(trimmed(p)); }

Polynomial from_roots(const std::vector<Complex>& roots) {
  std::vector<WideComplex> product{1};
  for (const Complex root : roots) {
    product.insert(product.begin(), 0);
    for (std::size_t k = 0; k + 1 < product.size(); ++k) {
      product[k] -= WideComplex(root) * product[k + 1];
    }
  }
  Polynomial p;
  for (const WideComplex c : product) p.push_back(static_cast<double>(c.real()));
  return p;
}

Rational Rational::from_polynomials(const Polynomial& numerator, const Polynomial& denominator) {
  const WidePolynomial top = trimmed(numerator);
  const WidePolynomial bottom = trimmed(denominator);
  if (bottom.empty()) throw InputError("a transfer function's denominator is zero");
  if (top.empty()) return {};
  return {narrow_gain(top.back() / bottom.back()), wide_roots(top), wide_roots(bottom)};
}

Rational Rational::from_z_polynomials(const Polynomial& numerator, const Polynomial& denominator,
                                      double T) {
  const WidePolynomial top = trimmed(numerator);
  const WidePolynomial bottom = trimmed(denominator);
  if (!(T > 0)) throw InputError("a transfer function in z needs a sample_time");
  if (bottom.empty()) throw InputError("a transfer function's denominator is zero");
  if (top.empty()) return {};
  Wide gain = top.back() / bottom.back();
  for (std::size_t k = top.size(); k < bottom.size(); ++k) gain /= T;
  for (std::size_t k = bottom.size(); k < top.size(); ++k) gain *= T;
  return {narrow_gain(gain), delta_roots(top, T), delta_roots(bottom, T)};
}

Complex Rational::operator()(Complex x) const {
  if (gain == 0) return 0;
  Complex top = 1;
  Complex bottom = 1;
  bool moderate = true;
  for (const Complex zero : zeros) moderate &= is_moderate(top *= x - zero);
  for (const Complex pole : poles) moderate &= is_moderate(bottom *= x - pole);
  if (moderate) return gain * (top / bottom);

  WideComplex value = gain;
  for (std::size_t k = 0; k < std::max(zeros.size(), poles.size()); ++k) {
    if (k < zeros.size()) value *= WideComplex(x - zeros[k]);
    if (k < poles.size()) value /= WideComplex(x - poles[k]);
  }
  return Complex(value);
}

Rational operator*(const Rational& a, const Rational& b) {
  Rational product = a;
  product.gain *= b.gain;
  product.zeros.insert(product.zeros.end(), b.zeros.begin(), b.zeros.end());
  product.poles.insert(product.poles.end(), b.poles.begin(), b.poles.end());
  return product;
}

Rational tustin(const Rational& in_s, double T) {
  if (T == 0 || in_s.gain == 0) return in_s;
  Rational result;
  Wide gain = in_s.gain * apply_tustin(in_s.zeros, T, result.zeros) /
              apply_tustin(in_s.poles, T, result.poles);
  for (std::size_t k = in_s.zeros.size(); k < in_s.poles.size(); ++k) {
    result.zeros.emplace_back(-2 / T);
    gain *= 0.5 * T;
  }
  for (std::size_t k = in_s.poles.size(); k < in_s.zeros.size(); ++k) {
    result.poles.emplace_back(-2 / T);
    gain /= 0.5 * T;
  }
  result.gain = narrow_gain(gain);
  return result;
}

}  // namespace loopwright::lti
