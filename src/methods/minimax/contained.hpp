#pragma once

#include "methods/task.hpp"

/// The smaller structures within the one that is tuned.
namespace loopwright::internal::minimax {

using Structures = std::vector<std::shared_ptr<const Structure>>;

/// Those that lack one thing: a PID's derivative or last notch, a lead's ratio, the entries off the
/// diagonal, or an optional block of a diagram. For `ss`, the `tf` of as many states. The lower
/// orders of `tf` and `ss` are left to `Structure::truncated`.
Structures contained_structures(const Task& task);

/// The `tf` that has exactly the controllers of a scalar `ss`, in far fewer parameters; else null.
std::shared_ptr<const Structure> as_transfer_function(const Task& task);
/// A PID without its integral term, if it has others; else null.
std::shared_ptr<const Structure> without_integrator(const Task& task);
/// A matrix PID whose filters follow its gains, with this one filter in their place; else null.
std::shared_ptr<const Structure> with_fixed_filter(const Task& task, double filter);

/// The controller of any of these as one of `whole`, as far as its bounds allow.
Values embedded(const Structure& part, const Values& theta, const Structure& whole);

}  // namespace loopwright::internal::minimax
