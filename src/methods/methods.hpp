#pragma once

#include "methods/task.hpp"

namespace loopwright::internal {

/// Runs the method that the options name. Throws `InputError` if there is none of that name, or if
/// it cannot take the problem.
Proposal run_method(const Task& task);

/// True if that is the search that takes every problem. Throws `InputError` for a bad table.
bool runs_minimax(const Task& task);

}  // namespace loopwright::internal
