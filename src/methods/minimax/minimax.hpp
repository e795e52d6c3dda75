#pragma once

#include "methods/task.hpp"

namespace loopwright::internal::minimax {

/// Local searches on the problem's own figures, from many starts of its own and from `starts`.
/// Takes every plant, structure and goal. Throws `InputError` if there is nothing to tune for.
Proposal solve(const Task& task, const std::vector<Values>& starts = {});

/// One local search from `start`, and no others: for a problem that has changed a little since
/// `start` was its answer. An unstable start is first made stable, if that is easy.
Proposal refine(const Task& task, const Values& start);

}  // namespace loopwright::internal::minimax
