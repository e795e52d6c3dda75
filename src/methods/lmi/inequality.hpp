#pragma once

#include <optional>

#include "methods/lmi/fraction.hpp"

namespace loopwright::internal::lmi {

/// A convex condition at one frequency on the change of the controller and a margin t. With
/// X = change * right, it is
///
///   constant + linear^H X + X^H linear - (concave X)^H (concave X) >= t margin.
///
/// That is the paper's form with rows and columns exchanged.
struct Inequality {
  CMatrix constant, linear, right, margin;
  CMatrix concave;          ///< Has no rows in case 2.
  bool linearised = false;  ///< Cases 2 and 3: sufficient for the goal, but not necessary.
  bool transposed = false;  ///< The change is transposed first.

  /// The smallest eigenvalue of the left side less the right.
  [[nodiscard]] double slack(const CMatrix& change, double t) const;
  /// The matrix of (20), (28) or (40) is the sum of these three, the last times t.
  [[nodiscard]] CMatrix fixed_part() const;
  [[nodiscard]] CMatrix change_part(const CMatrix& change) const;
  [[nodiscard]] CMatrix margin_part() const;
};

/// Whatever satisfies this with t >= 0 keeps the map's gain within `level`; to first order, within
/// level * sqrt(1 - t). `aim` is the margin for which it is to be least conservative. Unset if the
/// map is not finite, or if neither B has full row rank nor A full column rank.
std::optional<Inequality> goal_inequality(const Fraction& map, double level, double aim);

/// Keeps I + C change invertible all along the step, so that no closed-loop pole crosses the axis
/// here. Lemma 4 gives that only at frequencies where a goal sees every mode.
Inequality stability_inequality(const CMatrix& C);

}  // namespace loopwright::internal::lmi
