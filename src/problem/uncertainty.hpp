#pragma once

#include "numeric/mu.hpp"
#include "problem/goal.hpp"

/// A goal's gain over the plants (I + r Delta) G (I + diag(w_i delta_i)), with |Delta| and each
/// |delta_i| up to 1, at one frequency. All these loops are stable if the nominal one is and the
/// gain of `robust_stability_goal` is under 1 everywhere; a worst gain is infinite where that
/// fails.
namespace loopwright::internal {

/// True if the gain is that of `robust_bound`. Else it is nominal, or that of `worst_plant`.
bool needs_mu(const LoopGoal& goal, const PlantSample& plant);

/// SISO with one disc: the plant on which the gain is largest. Unset if the gain is infinite.
std::optional<PlantSample> worst_plant(const LoopGoal& goal, const Loop& loop,
                                       std::span<const CMatrix> weights);

/// A real function of the controller, with d value = Re sum_ij (K_ij dK_ij + F_ij dF_ij).
struct Differentiable {
  double value = 0;
  ControllerSample derivative;  ///< Empty where it is zero or was not asked for.
};

/// The scaled upper bound on the `UncertainLoop`: on mu for robust stability and for the measure
/// mu, and else on the worst gain. A sum adds the bounds of its terms.
Differentiable robust_bound(const LoopGoal& goal, const Loop& loop,
                            std::span<const CMatrix> weights, bool differentiate);

/// For robust stability or the measure mu: a lower bound, which one plant of the set scaled by
/// 1 / value attains. The plant must be uncertain.
lti::Perturbation attained_mu(const LoopGoal& goal, const Loop& loop,
                              std::span<const CMatrix> weights);

/// A perturbation under which the gain is at or near `robust_bound`; empty for a sum.
CMatrix worst_perturbation(const LoopGoal& goal, const Loop& loop,
                           std::span<const CMatrix> weights);
/// The gain under such a perturbation: smooth in the controller, and never above `robust_bound`.
Differentiable gain_under(const CMatrix& delta, const LoopGoal& goal, const Loop& loop,
                          std::span<const CMatrix> weights);

/// What `robust_bound` is charged at one frequency; 0 where it is not needed.
double robust_work(const LoopGoal& goal, const Scenario& plant);

}  // namespace loopwright::internal
