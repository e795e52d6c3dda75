#pragma once

#include "methods/lp/plan.hpp"

namespace loopwright::internal::lp {

/// A plan with the optimum of its program.
struct Design {
  Plan plan;
  Outcome outcome;
  bool relaxed = false;  ///< The program has no solution, and `outcome` comes closest to one.

  [[nodiscard]] bool feasible() const { return outcome.solved() && !relaxed; }
  /// The lines, with the margin that was reached.
  [[nodiscard]] Lines lines() const;
};

/// Solves the plan's program. Where the demands alone set d1 and would stand it upright, it also
/// tries flatter lines that guarantee them, and keeps the one that allows the most gain.
Design best_design(const Samples& samples, const Plan& plan);

/// The controller that oversteps the constraints of an infeasible plan least.
Design closest_design(const Samples& samples, Plan plan);

}  // namespace loopwright::internal::lp
