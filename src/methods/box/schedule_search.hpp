#pragma once

#include "methods/box/box_tuning.hpp"

namespace loopwright::internal {

/// `given` at enough operating points to fix every coefficient of the schedule.
std::vector<Case> design_cases(const Task& task, const std::vector<Case>& given);

/// The worst point alone decides the objective, and a free search leaves all others to chance. So
/// the schedule is held as near to a fit of each point's own best controller as costs nothing.
class ScheduleSearch {
 public:
  /// From that fit and from the best fixed controller, which it therefore does no worse than.
  Proposal first(const Task& task, const CaseList& list);
  /// For a list that has grown since `theta` was the answer.
  Proposal refined(const CaseList& list, const Values& theta);

 private:
  /// A controller near the fit that is as good as `free`; or else that one.
  Proposal held(const CaseList& list, Values start, Proposal free);

  std::optional<Values> fit_;
  double share_ = 0;  ///< Of each coefficient, by which it may leave the fit.
};

}  // namespace loopwright::internal
