#pragma once

#include "problem/goal.hpp"

namespace loopwright::internal::lmi {

/// A goal's map at one frequency as an exact function of the change D of the controller:
/// T + A D (I + C D)^-1 B. This is (6) with the present controller closed, so every part is a
/// closed-loop map and stays moderate beside an integrator or a resonance.
struct Fraction {
  CMatrix T, A, B, C;

  [[nodiscard]] Fraction transposed() const {
    return {T.transpose(), B.transpose(), A.transpose(), C.transpose()};
  }
};

/// Whether the stacked terms are driven from one point of the loop, as one fraction needs.
bool shares_input(const LoopGoal& goal);

/// For a goal that `shares_input`, and a controller without a feedforward part.
Fraction fraction_of(const LoopGoal& goal, const Loop& loop, std::span<const CMatrix> weights);

}  // namespace loopwright::internal::lmi
