#pragma once

#include "methods/minimax/sampled_set.hpp"
#include "requirements/pole_rows.hpp"
#include "requirements/rows.hpp"

namespace loopwright::internal::minimax {

/// Moves the closed-loop poles of the working set's models to the stable side by minimising their
/// abscissa, with delays replaced by Pade approximants. `w` is the loop's likely bandwidth. The
/// answer is the best found, and may be unstable.
Values stabilise(const Task& task, const SampledSet& set, Values theta, double w);

}  // namespace loopwright::internal::minimax
