// The zeros of a sum, found from its unexpanded parts.

#include <algorithm>

#include "loopwright/error.hpp"
#include "lti/fraction.hpp"

namespace loopwright::lti {
namespace {

WideComplex value_of(const Fraction& fraction, WideComplex x) {
  return fraction.gain * evaluate(fraction.zeros, x) / evaluate(fraction.poles, x);
}

Complex reciprocal(Complex value) {
  return std::conj(value) / (value.real() * value.real() + value.imag() * value.imag());
}

/// The derivative of the logarithm.
Complex log_slope(const Fraction& fraction, Complex x) {
  const auto slope = [x](const Factors& factors) {
    Complex sum = 0;
    for (const Complex root : factors) {
      sum += reciprocal(x - root);
      if (root.imag() != 0) sum += reciprocal(x - std::conj(root));
    }
    return sum;
  };
  return slope(fraction.zeros) - slope(fraction.poles);
}

/// The worst error of `sum` with the zeros `found`, relative to the sizes of the parts, just off
/// the stability boundary at the frequency of each root.
double misfit(std::span<const Fraction> parts, const Fraction& sum, const Factors& found,
              Basis basis) {
  Wide worst = 0;
  for (const Factors* roots : {&found, &sum.poles}) {
    for (const Complex root : *roots) {
      if (root == 0.0) continue;
      const Complex s = std::abs(root) * Complex(0.003, 1);
      const WideComplex x =
          basis == Basis::kPlain ? s : Point::at_s(s * std::min(1.0, 3 / s.imag()), 1).x;
      WideComplex error = -value_of(sum, x) * evaluate(found, x);
      Wide size = 0;
      for (const Fraction& part : parts) {
        const WideComplex value = value_of(part, x);
        error += value;
        size += wide::abs(value);
      }
      if (!wide::isfinite(wide::abs(error))) return kInfinity;
      worst = std::max(worst, wide::abs(error) / size);
    }
  }
  return static_cast<double>(worst);
}

/// One sweep of the Aberth-Ehrlich iteration over the roots that still move.
void sweep(std::span<const Fraction> parts, const Fraction& sum, std::vector<Complex>& roots,
           std::vector<std::size_t>& moving) {
  std::erase_if(moving, [&](std::size_t i) {
    const Complex x = roots[i];
    WideComplex value = 0;
    WideComplex derivative = 0;
    for (const Fraction& part : parts) {
      const WideComplex term = value_of(part, x);
      value += term;
      derivative += term * WideComplex(log_slope(part, x));
    }
    Complex slope = Complex(derivative / value) - log_slope(sum, x);
    for (std::size_t j = 0; j < roots.size(); ++j) {
      if (j != i) slope -= reciprocal(x - roots[j]);
    }
    const Complex step = 1.0 / slope;
    if (!std::isfinite(std::abs(step))) return true;
    roots[i] -= step;
    return std::abs(step) <= 1e-14 * std::abs(x);
  });
}

/// Pairs each root with the nearest conjugate of another; it is real if its own is nearer.
Factors to_factors(std::vector<Complex> roots) {
  Factors factors;
  while (!roots.empty()) {
    const Complex root = roots.back();
    const auto distance = [&](Complex other) { return std::abs(other - std::conj(root)); };
    const auto partner = std::min_element(roots.begin(), roots.end(), [&](Complex a, Complex b) {
      return distance(a) < distance(b);
    });
    if (root.imag() == 0 || distance(*partner) >= distance(root)) {
      factors.emplace_back(root.real());
    } else {
      const Complex mean = 0.5 * (root + std::conj(*partner));
      factors.emplace_back(mean.real(), std::abs(mean.imag()));
      roots.erase(partner);
    }
    roots.pop_back();
  }
  return factors;
}

}  // namespace

void refine_zeros(std::span<const Fraction> parts, const Fraction& sum, Basis basis, Factors& found,
                  Budget& budget) {
  constexpr double kAccurate = 1e-12;
  constexpr double kTolerable = 1e-7;
  constexpr int kSweeps = 500;
  const double before = misfit(parts, sum, found, basis);
  if (before <= kAccurate) return;

  std::vector<Complex> roots = all_roots(found);
  std::vector<std::size_t> moving;
  for (std::size_t i = 0; i < roots.size(); ++i) {
    if (roots[i] == 0.0) continue;
    // Without the symmetry a conjugate pair is free to become two real roots, and the reverse.
    roots[i] *= 1.0 + std::polar(1e-4, static_cast<double>(i + 1));
    moving.push_back(i);
  }
  double cost = degree(sum.poles) + degree(found);
  for (const Fraction& part : parts) cost += 4 + degree(part.zeros) + degree(part.poles);
  for (int k = 0; k < kSweeps && !moving.empty(); ++k) {
    budget.spend(8 * cost * static_cast<double>(moving.size()));
    sweep(parts, sum, roots, moving);
  }
  Factors refined = to_factors(std::move(roots));
  const double after = misfit(parts, sum, refined, basis);
  if (after < before) found = std::move(refined);
  if (std::min(before, after) > kTolerable) {
    throw InputError("a sum's zeros cannot be found accurately; give this system in state space");
  }
}

}  // namespace loopwright::lti
