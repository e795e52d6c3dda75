#pragma once

#include "methods/task.hpp"

namespace loopwright::internal::minimax {

/// Makes further starts; it is called only if they are needed.
using Starts = std::function<std::vector<Values>()>;

/// Local searches on the problem's own figures, from many starts of its own and from `starts`.
/// Takes every plant, structure and goal. Throws `InputError` if there is nothing to tune for.
Proposal solve(const Task& task, const Starts& starts = {});

}  // namespace loopwright::internal::minimax
