#pragma once

#include "verify/verify.hpp"

/// What the bounds on mu say of a plant with `uncertainty` or `input_uncertainty`.
namespace loopwright::internal {

/// For robust stability or a goal on mu, given the peaks of the upper bound: the highest lower
/// bound at one of them.
Peak attained_peak(const ClosedLoop& closed, const LoopGoal& goal, const Peaks& peaks);

/// Takes back a verdict of stable unless every plant in the set is shown to be so. `goal` is
/// `robust_stability_goal`.
void judge_uncertainty(const ClosedLoop& closed, const LoopGoal& goal, const Peaks& peaks,
                       PlantVerification& verification);

/// If the requirement is a goal on mu, gives the last of `all.goals` its lower bound.
void add_mu_bounds(const Setup& setup, const Requirement& requirement, Verification& all);

}  // namespace loopwright::internal
