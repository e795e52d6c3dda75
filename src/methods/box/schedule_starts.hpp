#pragma once

#include "methods/box/box_tuning.hpp"

namespace loopwright::internal {

/// `given` at enough operating points to fix every coefficient of the schedule.
std::vector<Case> design_cases(const Task& task, const std::vector<Case>& given);

/// A schedule for the list, tuned from two starts: the best fixed controller, which it therefore
/// never does worse than, and a fit to the best controller of each point. A tie goes to the second,
/// since the worst point alone decides the objective, and that start serves the others too.
Proposal first_schedule(const Task& task, const CaseList& list);

}  // namespace loopwright::internal
