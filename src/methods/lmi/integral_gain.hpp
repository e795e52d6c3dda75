#pragma once

#include "methods/convex/basis.hpp"

namespace loopwright::internal::lmi {

/// The controller's integral gain K_I as an affine function of the unknowns x.
class IntegralGain {
 public:
  IntegralGain(const Task& task, const convex::LinearBasis& basis);

  /// That of the structure's generic member; 0 without integral action.
  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] bool has_full_rank(ValuesView x) const;
  /// x with a small integral gain added, in the direction that is stable on a loop whose map from
  /// the plant's input to its output is `GS` at low frequency. Its poles are near `speed` rad/s.
  [[nodiscard]] Values nudged(Values x, const CMatrix& GS, double speed) const;

  /// Lemma 2 in the singular vectors of K_I(x), so that any sign, shape and pattern is served: the
  /// rank is kept on the way from x to x + scale d. The variables are d and then t.
  void keep_rank(ValuesView x, ValuesView scale, conic::Constraints& constraints) const;
  /// The smallest singular value grows by the factor 1 + t at least.
  void grow(ValuesView x, ValuesView scale, conic::Constraints& constraints) const;

 private:
  [[nodiscard]] CMatrix at(ValuesView x) const;
  void bound(ValuesView x, ValuesView scale, bool growing, conic::Constraints& constraints) const;

  std::vector<CMatrix> parts_;  ///< Real; one for each unknown, then the constant.
  int rank_ = 0;
};

}  // namespace loopwright::internal::lmi
