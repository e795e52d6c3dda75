#pragma once

#include "methods/task.hpp"
#include "verify/box/box_verdict.hpp"

namespace loopwright::internal {

/// The problem on a list of cases, with the structure that is tuned on them.
struct CaseList {
  /// With a schedule if `whole.setup.scheduled` is set and `scheduled`.
  CaseList(const Task& whole, std::vector<Case> listed, bool scheduled);
  CaseList(const CaseList&) = delete;
  CaseList& operator=(const CaseList&) = delete;

  std::vector<Case> cases;
  Setup setup;
  Task task;
};

struct BoxTuning {
  std::unique_ptr<CaseList> list;  ///< The last on which the method ran.
  Proposal proposal;               ///< On that list.
  Controller controller;
  std::unique_ptr<BoxVerdict> verdict;
};

/// The exchange method over the box: tune on a few cases, search for worse ones, and add them.
/// `task.structure` is the one that is scheduled, if there is a schedule.
BoxTuning tune_over_box(const Task& task);

/// For a controller as it is reported. The setup must outlive the function.
ControllerAt controller_over_box(const Setup& setup, const Controller& controller);

}  // namespace loopwright::internal
