#include "problem/loop_gain.hpp"

#include <algorithm>
#include <cmath>

namespace loopwright::internal {

using lti::CMatrix;
using lti::Complex;
using lti::magnitude;

namespace {

/// With this much cancellation, I + L at infinity cannot be told from a singular matrix.
constexpr double kIllPosed = 1e14;

double taxicab(Complex value) { return std::abs(value.real()) + std::abs(value.imag()); }

bool is_finite(const CMatrix& M) { return std::isfinite(M.squared_norm()); }

struct FeedthroughSums {
  CMatrix direct, total, sizes;
  bool one_delay;

  explicit FeedthroughSums(const lti::Model& model)
      : direct(model.outputs(), model.inputs()), total(direct), sizes(direct) {
    const auto parts = model.feedthrough();
    one_delay = std::all_of(parts.begin(), parts.end(),
                            [&](const auto& part) { return part.delay == model.longest_delay(); });
    for (const auto& part : parts) {
      if (part.delay == 0) direct += part.D;
      total += part.D;
      sizes += entry_sizes(part.D);
    }
  }
};

}  // namespace

// Elimination, because a cofactor expansion loses every digit when L is large and of low rank.
ReturnDifference ReturnDifference::of(const CMatrix& L) {
  if (L.is_scalar()) return {1.0 + L[0], 0};
  CMatrix M = L;
  M.add_identity();
  const int n = M.rows();
  ReturnDifference det;
  for (int k = 0; k < n; ++k) {
    int pivot = k;
    for (int i = k + 1; i < n; ++i) {
      if (taxicab(M(i, k)) > taxicab(M(pivot, k))) pivot = i;
    }
    if (pivot != k) std::swap_ranges(&M(k, 0), &M(k, 0) + n, &M(pivot, 0));
    det.multiply(pivot == k ? M(k, k) : -M(k, k));
    if (det.mantissa == 0.0) return det;
    const Complex reciprocal = 1.0 / M(k, k);
    for (int i = k + 1; i < n; ++i) {
      const Complex factor = M(i, k) * reciprocal;
      for (int j = k + 1; j < n; ++j) M(i, j) -= factor * M(k, j);
    }
  }
  return det;
}

ReturnDifference ReturnDifference::of(const CMatrix& L, const CMatrix& inner) {
  ReturnDifference det = of(L);
  for (int k = 0; k < inner.rows(); ++k) det.multiply(1.0 + inner(k, k));
  return det;
}

void ReturnDifference::multiply(Complex factor) {
  mantissa *= factor;
  const double size = taxicab(mantissa);
  if (!std::isnormal(size) || (size < 1e30 && size > 1e-30)) return;
  const int shift = std::ilogb(size);
  mantissa *= std::ldexp(1.0, -shift);
  exponent += shift;
}

Complex ReturnDifference::over(const ReturnDifference& other) const {
  const Complex ratio = mantissa / other.mantissa;
  return exponent == other.exponent ? ratio : ratio * std::ldexp(1.0, exponent - other.exponent);
}

double relative_chord(const ReturnDifference& a, const ReturnDifference& b) {
  const double nearer = std::min(std::norm(a.mantissa), std::norm(b.mantissa));
  if (a.exponent == b.exponent && nearer > 1e-200 && nearer < 1e200) {
    return std::sqrt(std::norm(b.mantissa - a.mantissa) / nearer);
  }
  const Complex ratio = b.over(a);
  return magnitude(ratio - 1.0) / std::min(magnitude(ratio), 1.0);
}

double spectral_radius(const CMatrix& L) {
  if (L.is_scalar()) return magnitude(L[0]);
  if (!is_finite(L)) return lti::kInfinity;
  double radius = 0;
  for (const Complex value : lti::eigenvalues(L)) radius = std::max(radius, magnitude(value));
  return radius;
}

double spectral_radius_bound(const CMatrix& L, double enough) {
  const double bound = std::sqrt(L.squared_norm());
  return bound < enough || L.is_scalar() ? bound : spectral_radius(L);
}

double eigenvalue_phase(const CMatrix& L) {
  // The sum is then under pi in size, so the principal value is the one.
  if (L.rows() <= 2 || L.squared_norm() * L.rows() < 1) {
    return std::arg(ReturnDifference::of(L).mantissa);
  }
  double sum = 0;
  for (const Complex value : lti::eigenvalues(L)) sum += std::arg(1.0 + value);
  return sum;
}

CMatrix inner_gains(const lti::Model& K, const lti::Point& at) {
  return K.inner_loop() != nullptr ? K.inner_loop()->gains(at) : CMatrix();
}

double inner_bound(const lti::Model& K, const lti::Point& at) {
  return K.inner_loop() != nullptr ? K.inner_loop()->bound(at) : 0;
}

FarLoop::FarLoop(const lti::Model& G, const lti::Model& K) : G_(&G), K_(&K) {
  const FeedthroughSums g(G);
  const FeedthroughSums k(K);
  one_delay_ = g.one_delay && k.one_delay;
  direct_ = small_loop(g.direct, k.direct);
  direct_sizes_ = small_loop(entry_sizes(g.direct), entry_sizes(k.direct));
  inverse_ = lti::inverse(CMatrix(direct_).add_identity());
  well_posed_ = spectral_radius_bound(entry_sizes(inverse_) * direct_sizes_, 1) < kIllPosed;
  if (!well_posed_) return;
  neutral_gain_ = one_delay_ ? spectral_radius(remainder(small_loop(g.total, k.total)))
                             : bound_from(small_loop(g.sizes, k.sizes));
}

CMatrix FarLoop::remainder(const CMatrix& L) const { return inverse_ * (L - direct_); }

double FarLoop::bound_from(const CMatrix& envelope) const {
  return spectral_radius(entry_sizes(inverse_) * entry_sizes(envelope - direct_sizes_));
}

double FarLoop::remainder_bound(const lti::Point& at) const {
  return one_delay_ ? spectral_radius(remainder(small_loop(G_->response(at), K_->response(at))))
                    : bound_from(small_loop(G_->envelope(at), K_->envelope(at)));
}

void Scales::add(double frequency) {
  if (!(frequency > 0 && std::isfinite(frequency))) return;
  smallest = std::min(smallest, frequency);
  largest = std::max(largest, frequency);
}

void Scales::add(const std::vector<Complex>& features) {
  for (const Complex feature : features) add(magnitude(feature));
}

}  // namespace loopwright::internal
