#pragma once

#include "methods/task.hpp"

/// What is optimised. `tune` and `check` decide it alike, so that they agree on a controller.
namespace loopwright::internal {

/// Throws `InputError` if the figure cannot be maximised with a controller that `integrates` or
/// not.
void check_objective(const Setup& setup, bool integrates, const Source& source);

/// Where the problem states only limits, chooses the objective. `setup` is the task's own.
void settle_objective(const Task& task, bool integrates, Setup& setup);

/// The diagram; or the structure to tune, without feedthrough if only that keeps the goals finite.
/// Throws `InputError` if a goal is infinite whatever the parameters.
std::shared_ptr<const Structure> structure_for(const Options& options, Setup& setup);

/// A soft goal may well level off at high gain. A maximised figure that does not has no optimum.
void judge_unlimited_gain(const Task& task, const Proposal& proposal, Result& result);

/// False without an integrator, and for a diagram that leaves some direction without one.
bool has_integral_gain(const Structure& structure, const Setup& setup);

}  // namespace loopwright::internal
