#include "problem/loop.hpp"

namespace loopwright::internal {
namespace {

/// I - a
Gain complement(Gain a) { return std::move((a *= -1).add_identity()); }

/// The coefficients of dK in row * dK * column.
Gain outer(const Gain& row, const Gain& column) {
  Gain result(row.size(), column.size());
  for (int i = 0; i < row.size(); ++i) {
    for (int j = 0; j < column.size(); ++j) result(i, j) = row[i] * column[j];
  }
  return result;
}

/// Without a feedforward part, the reference passes through K.
Map one_degree_of_freedom(Map which) {
  if (which == Map::kTyr) return Map::kT;
  if (which == Map::kTur) return Map::kKS;
  return which == Map::kTer ? Map::kS : which;
}

/// Q (I - P22 Q)^-1, inverting on the smaller side.
Gain closed(const Gain& Q, const Gain& P22) {
  return Q.cols() <= Q.rows() ? Q * inverse(complement(P22 * Q)) : inverse(complement(Q * P22)) * Q;
}

}  // namespace

Loop::Loop(const PlantSample& plant, const ControllerSample& controller)
    : plant_(&plant),
      controller_(&controller),
      L_(output_side_is_small() ? G() * K() : K() * G()),
      S_(L_.is_scalar() ? Gain(1.0 / (1.0 + L_[0])) : inverse(Gain(L_).add_identity())) {}

Gain Loop::small_complementary() const {
  // Of the two equal forms, take the one that does not cancel.
  return L_.is_scalar() || L_.squared_norm() < 1 ? L_ * S_ : complement(S_);
}

Gain Loop::output_sensitivity() const {
  return output_side_is_small() ? S_ : complement(G() * S_ * K());
}

Gain Loop::input_sensitivity() const {
  if (!output_side_is_small() || G().is_scalar()) return S_;
  if (G().rows() == G().cols()) return inverse((K() * G()).add_identity());
  return complement(K() * S_ * G());
}

Gain Loop::control_sensitivity() const { return output_side_is_small() ? K() * S_ : S_ * K(); }

Gain Loop::load_sensitivity() const { return output_side_is_small() ? S_ * G() : G() * S_; }

Gain Loop::map(Map which) const {
  const Gain& F = controller_->F;
  switch (F.size() == 0 ? one_degree_of_freedom(which) : which) {
    case Map::kS:
      return output_sensitivity();
    case Map::kT:
      return output_side_is_small() ? small_complementary() : G() * S_ * K();
    case Map::kKS:
      return control_sensitivity();
    case Map::kGS:
      return load_sensitivity();
    case Map::kL:
      return G() * K();
    case Map::kSi:
      return input_sensitivity();
    case Map::kTi:
      return output_side_is_small() ? K() * S_ * G() : small_complementary();
    case Map::kTyr:
      return load_sensitivity() * F;
    case Map::kTur:
      return input_sensitivity() * F;
    case Map::kTer:
      return output_sensitivity() + load_sensitivity() * (K() - F);
    case Map::kTzw:
      break;
  }
  const PerformanceSample& P = *plant_->performance;
  return P.P11 + P.P12 * (closed(K() - P.offset, P.P22) * P.P21);
}

ControllerSample Loop::derivative(Map which, const Gain& a, const Gain& b) const {
  const Gain& F = controller_->F;
  if (F.size() == 0) which = one_degree_of_freedom(which);
  const bool negated =
      which == Map::kS || which == Map::kGS || which == Map::kSi || which == Map::kTer;
  const Gain row = (negated ? -1.0 : 1.0) * a.adjoint();
  switch (which) {
    case Map::kS:
    case Map::kT:
      return {outer(row * load_sensitivity(), output_sensitivity() * b), {}};
    case Map::kKS:
      return {outer(row * input_sensitivity(), output_sensitivity() * b), {}};
    case Map::kGS:
      return {outer(row * load_sensitivity(), load_sensitivity() * b), {}};
    case Map::kL:
      return {outer(row * G(), b), {}};
    case Map::kSi:
    case Map::kTi:
      return {outer(row * input_sensitivity(), load_sensitivity() * b), {}};
    case Map::kTyr:
    case Map::kTer:
    case Map::kTur: {
      const Gain left = row * (which == Map::kTur ? input_sensitivity() : load_sensitivity());
      return {outer(left, -1.0 * (load_sensitivity() * (F * b))), outer(left, b)};
    }
    case Map::kTzw:
      break;
  }
  const PerformanceSample& P = *plant_->performance;
  const Gain X = closed(K() - P.offset, P.P22);
  const Gain left = row * P.P12;
  const Gain right = P.P21 * b;
  return {outer(left + left * X * P.P22, right + P.P22 * (X * right)), {}};
}

}  // namespace loopwright::internal
