#include "problem/loop.hpp"

namespace loopwright::internal {
namespace {

/// I - a
template <class Value>
Value complement(Value a) {
  return std::move((a *= -1).add_identity());
}

/// L S or I - S, whichever does not cancel.
Gain complementary(const Gain& L, const Gain& S) {
  return L.is_scalar() || L.squared_norm() < 1 ? L * S : complement(S);
}

Series complementary(const Series& L, const Series& S) {
  return L.is_scalar() ? L * S : lti::by_size(L, L * S, complement(S));
}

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
template <class Value>
Value closed(const Value& Q, const Value& P22) {
  return Q.cols() <= Q.rows() ? Q * inverse(complement(P22 * Q)) : inverse(complement(Q * P22)) * Q;
}

}  // namespace

template <class Plant, class Controller>
LoopMaps<Plant, Controller>::LoopMaps(const Plant& plant, const Controller& controller)
    : plant_(&plant),
      controller_(&controller),
      L_(output_side_is_small() ? G() * K() : K() * G()) {}

template <class Plant, class Controller>
auto LoopMaps<Plant, Controller>::small_sensitivity() const -> const Value& {
  if (S_.size() == 0) S_ = inverse(L_, 1);
  return S_;
}

template <class Plant, class Controller>
auto LoopMaps<Plant, Controller>::output_sensitivity() const -> Value {
  if (output_side_is_small()) return small_sensitivity();
  return complement(G() * small_sensitivity() * K());
}

template <class Plant, class Controller>
auto LoopMaps<Plant, Controller>::input_sensitivity() const -> Value {
  if (!output_side_is_small() || G().is_scalar()) return small_sensitivity();
  if (G().rows() == G().cols()) return inverse(K() * G(), 1);
  return complement(K() * small_sensitivity() * G());
}

template <class Plant, class Controller>
auto LoopMaps<Plant, Controller>::load_sensitivity() const -> Value {
  return output_side_is_small() ? small_sensitivity() * G() : G() * small_sensitivity();
}

template <class Plant, class Controller>
auto LoopMaps<Plant, Controller>::map(Map which) const -> Value {
  const Value& F = controller_->F;
  switch (F.size() == 0 ? one_degree_of_freedom(which) : which) {
    case Map::kS:
      return output_sensitivity();
    case Map::kT:
      return output_side_is_small() ? complementary(L_, small_sensitivity())
                                    : G() * small_sensitivity() * K();
    case Map::kKS:
      return output_side_is_small() ? K() * small_sensitivity() : small_sensitivity() * K();
    case Map::kGS:
      return load_sensitivity();
    case Map::kL:
      return G() * K();
    case Map::kSi:
      return input_sensitivity();
    case Map::kTi:
      return output_side_is_small() ? K() * small_sensitivity() * G()
                                    : complementary(L_, small_sensitivity());
    case Map::kTyr:
      return load_sensitivity() * F;
    case Map::kTur:
      return input_sensitivity() * F;
    case Map::kTer:
      return output_sensitivity() + load_sensitivity() * (K() - F);
    case Map::kTzw:
      break;
  }
  const auto& P = *plant_->performance;
  if (P.P12.size() == 0) return P.P11;
  return P.P12 * (closed(K() - P.offset, P.P22) * P.P21) + P.P11;
}

template class LoopMaps<PlantSample, ControllerSample>;
template class LoopMaps<PlantSeries, ControllerSeries>;

ControllerSample Loop::derivative(Map which, const Gain& a, const Gain& b) const {
  const Gain& F = controller().F;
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
  const PerformanceSample& P = *plant().performance;
  const Gain X = closed(K() - P.offset, P.P22);
  const Gain left = row * P.P12;
  const Gain right = P.P21 * b;
  return {outer(left + left * X * P.P22, right + P.P22 * (X * right)), {}};
}

}  // namespace loopwright::internal
