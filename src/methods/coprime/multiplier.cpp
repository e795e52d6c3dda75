#include "methods/coprime/multiplier.hpp"

#include <algorithm>
#include <optional>

namespace loopwright::internal::coprime {
namespace {

using lti::Complex;

constexpr int kReweightings = 4;
/// Only the phase of F matters. This small weight on its size keeps it from vanishing.
constexpr double kSizeWeight = 0.05;
constexpr double kRidge = 1e-13;

Complex all_pass(double pole, Complex s) {
  return (pole - s) * std::conj(pole + s) / std::norm(pole + s);
}

/// A multiplier as the targets see it.
struct Fit {
  Multiplier F;
  std::vector<double> size;  ///< |F|
  std::vector<double> use;   ///< The square of the phase of F psi over its allowance.
  double cost = 0;           ///< The sum of the squares of `use`, a smooth stand-in for its peak.
};

Fit assess(const std::vector<PhaseTarget>& targets, Multiplier F) {
  Fit fit{.F = std::move(F)};
  for (const PhaseTarget& target : targets) {
    const Complex value = fit.F(target.s);
    const double share = std::arg(value * target.psi) / target.allowance;
    fit.size.push_back(lti::magnitude(value));
    fit.use.push_back(share * share);
    fit.cost += fit.use.back() * fit.use.back();
  }
  return fit;
}

/// Solves A x = b for a positive definite A, stored by rows.
std::optional<std::vector<double>> solve_definite(std::vector<double> A, std::vector<double> b) {
  const std::size_t n = b.size();
  for (std::size_t k = 0; k < n; ++k) {
    if (!(A[k * n + k] > 0)) return std::nullopt;
    for (std::size_t i = k + 1; i < n; ++i) {
      const double factor = A[i * n + k] / A[k * n + k];
      for (std::size_t j = k; j < n; ++j) A[i * n + j] -= factor * A[k * n + j];
      b[i] -= factor * b[k];
    }
  }
  for (std::size_t k = n; k-- > 0;) {
    for (std::size_t j = k + 1; j < n; ++j) b[k] -= A[k * n + j] * b[j];
    b[k] /= A[k * n + k];
  }
  return b;
}

/// Minimises the sum of weight (Im v)^2 + kSizeWeight (Re v - 1)^2 for v = F psi / size. The basis
/// functions are powers of one all-pass, so the normal matrix is Toeplitz plus Hankel.
std::optional<Multiplier> least_squares(const std::vector<PhaseTarget>& targets,
                                        const std::vector<double>& size,
                                        const std::vector<double>& weight, int order, double pole) {
  const auto n = static_cast<std::size_t>(order) + 1;
  std::vector<double> toeplitz(n);
  std::vector<double> hankel(2 * n - 1);
  std::vector<double> right(n);
  for (std::size_t t = 0; t < targets.size(); ++t) {
    const Complex e = targets[t].psi / size[t];
    const Complex step = all_pass(pole, targets[t].s);
    const double even = 0.5 * (kSizeWeight + weight[t]) * std::norm(e);
    const Complex odd = 0.5 * (kSizeWeight - weight[t]) * e * e;
    Complex power = 1;
    for (std::size_t k = 0; k < hankel.size(); ++k, power *= step) {
      hankel[k] += odd.real() * power.real() - odd.imag() * power.imag();
      if (k >= n) continue;
      toeplitz[k] += even * power.real();
      right[k] += kSizeWeight * (e.real() * power.real() - e.imag() * power.imag());
    }
  }
  toeplitz[0] *= 1 + kRidge;
  std::vector<double> normal;
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j) {
      normal.push_back(toeplitz[std::max(i, j) - std::min(i, j)] + hankel[i + j]);
    }
  }
  std::optional<std::vector<double>> coefficients = solve_definite(normal, right);
  if (!coefficients) return std::nullopt;
  return Multiplier{pole, std::move(*coefficients)};
}

}  // namespace

Complex Multiplier::operator()(Complex s) const {
  const Complex step = all_pass(pole, s);
  Complex sum = 0;
  for (std::size_t k = coefficients.size(); k-- > 0;) sum = sum * step + coefficients[k];
  return sum;
}

Multiplier fit_multiplier(const std::vector<PhaseTarget>& targets, const Multiplier& start,
                          int order, const std::vector<double>& poles) {
  const Fit first = assess(targets, start);
  Fit best = first;
  std::vector<double> weight(targets.size());
  for (const double pole : poles) {
    Fit last = first;
    std::vector<double> emphasis(targets.size(), 1.0);
    for (int pass = 0; pass < kReweightings; ++pass) {
      for (std::size_t t = 0; t < targets.size(); ++t) {
        weight[t] = emphasis[t] / (targets[t].allowance * targets[t].allowance);
      }
      std::optional<Multiplier> F = least_squares(targets, last.size, weight, order, pole);
      if (!F) break;
      last = assess(targets, std::move(*F));
      if (last.cost < best.cost) best = last;
      // Frequencies that use up their allowance count for more in the next pass.
      for (std::size_t t = 0; t < targets.size(); ++t) {
        emphasis[t] *= 1 + 2 * std::min(last.use[t], 2.0);
      }
    }
  }
  return best.F;
}

}  // namespace loopwright::internal::coprime
