#include "problem/loop.hpp"

namespace loopwright::internal {
namespace {

/// I - a
template <class Value>
Value complement(Value a) {
  return std::move((a *= -1).add_identity());
}

/// L S or I - S, whichever does not cancel.
CMatrix complementary(const CMatrix& L, const CMatrix& S) {
  return L.is_scalar() || L.squared_norm() < 1 ? L * S : complement(S);
}

Series complementary(const Series& L, const Series& S) {
  return L.is_scalar() ? L * S : lti::by_size(L, L * S, complement(S));
}

/// The coefficients of dK in row * dK * column.
CMatrix outer(const CMatrix& row, const CMatrix& column) {
  CMatrix result(row.size(), column.size());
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

}  // namespace

void accumulate(ControllerSample& total, double factor, const ControllerSample& part) {
  for (CMatrix ControllerSample::*member :
       {&ControllerSample::K, &ControllerSample::F, &ControllerSample::blocks}) {
    if ((part.*member).size() == 0) continue;
    const CMatrix& more = part.*member;
    CMatrix& sum = total.*member;
    if (sum.size() == 0) sum = CMatrix(more.rows(), more.cols());
    for (int k = 0; k < more.size(); ++k) sum[k] += factor * more[k];
  }
}

template <class Plant, class Controller>
auto LoopMaps<Plant, Controller>::small_loop() const -> const Value& {
  if (L_.size() == 0) L_ = output_side_is_small() ? G() * K() : K() * G();
  return L_;
}

template <class Plant, class Controller>
auto LoopMaps<Plant, Controller>::output_sensitivity() const -> const Value& {
  if (S_.size() > 0) return S_;
  return S_ = output_side_is_small() ? inverse(small_loop(), 1)
                                     : complement(load_sensitivity() * K());
}

template <class Plant, class Controller>
auto LoopMaps<Plant, Controller>::input_sensitivity() const -> const Value& {
  if (G().is_scalar()) return output_sensitivity();
  if (Si_.size() > 0) return Si_;
  if (G().rows() < G().cols()) return Si_ = complement(K() * load_sensitivity());
  return Si_ = output_side_is_small() ? inverse(K() * G(), 1) : inverse(small_loop(), 1);
}

template <class Plant, class Controller>
auto LoopMaps<Plant, Controller>::load_sensitivity() const -> const Value& {
  if (GS_.size() > 0) return GS_;
  return GS_ = output_side_is_small() ? output_sensitivity() * G() : G() * input_sensitivity();
}

template <class Plant, class Controller>
auto LoopMaps<Plant, Controller>::closed_offset() const -> const Value& {
  if (X_.size() > 0) return X_;
  const auto& P = *plant_->performance;
  const Value Q = K() - P.offset;
  return X_ = output_side_is_small() ? Q * inverse(complement(P.P22 * Q))
                                     : inverse(complement(Q * P.P22)) * Q;
}

template <class Plant, class Controller>
auto LoopMaps<Plant, Controller>::map(Map which) const -> Value {
  const Value& F = controller_->F;
  switch (F.size() == 0 ? one_degree_of_freedom(which) : which) {
    case Map::kS:
      return output_sensitivity();
    case Map::kT:
      return output_side_is_small() ? complementary(small_loop(), small_sensitivity())
                                    : load_sensitivity() * K();
    case Map::kKS:
      return output_side_is_small() ? K() * small_sensitivity() : small_sensitivity() * K();
    case Map::kGS:
      return load_sensitivity();
    case Map::kL:
      return G() * K();
    case Map::kSi:
      return input_sensitivity();
    case Map::kTi:
      return output_side_is_small() ? K() * load_sensitivity()
                                    : complementary(small_loop(), small_sensitivity());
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
  return P.P12 * (closed_offset() * P.P21) + P.P11;
}

template class LoopMaps<PlantSample, ControllerSample>;
template class LoopMaps<PlantSeries, ControllerSeries>;

int Loop::rows_of(Map which) const {
  if (which == Map::kTzw) return plant().performance->P11.rows();
  const bool at_input =
      which == Map::kKS || which == Map::kTur || which == Map::kSi || which == Map::kTi;
  return at_input ? G().cols() : G().rows();
}

ControllerSample Loop::derivative(Map which, const CMatrix& a, const CMatrix& b) const {
  const CMatrix& F = controller().F;
  if (F.size() == 0) which = one_degree_of_freedom(which);
  const bool negated =
      which == Map::kS || which == Map::kGS || which == Map::kSi || which == Map::kTer;
  const CMatrix row = (negated ? -1.0 : 1.0) * a.adjoint();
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
      const CMatrix left = row * (which == Map::kTur ? input_sensitivity() : load_sensitivity());
      return {outer(left, -1.0 * (load_sensitivity() * (F * b))), outer(left, b)};
    }
    case Map::kTzw:
      break;
  }
  const PerformanceSample& P = *plant().performance;
  const CMatrix& X = closed_offset();
  const CMatrix left = row * P.P12;
  const CMatrix right = P.P21 * b;
  return {outer(left + left * X * P.P22, right + P.P22 * (X * right)), {}};
}

}  // namespace loopwright::internal
