#pragma once

#include "methods/task.hpp"

namespace loopwright::internal::minimax {

/// Local searches on the problem's own figures, from many starts of its own and from `starts`.
/// Takes every plant, structure and goal. Throws `InputError` if there is nothing to tune for.
Proposal solve(const Task& task, const std::vector<Values>& starts = {});

}  // namespace loopwright::internal::minimax
