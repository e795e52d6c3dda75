#include "methods/minimax/calibration.hpp"

#include <algorithm>

namespace loopwright::internal::minimax {
namespace {

/// An estimate that is further off than this has a wrong slope too, so it is refined first.
constexpr double kLargestBias = 0.02;
constexpr int kMostRefinements = 3;
/// A smaller correction would not pay for another search: of a hard goal, and of a soft one.
constexpr double kLeastHardCorrection = 1e-5;
constexpr double kLeastSoftCorrection = 1e-3;
/// A row this far under the largest does not bind, however it is corrected.
constexpr double kIdleRow = 0.1;

}  // namespace

bool calibrate(const Task& task, const Proposal& proposal, bool cautious, SampledSet& set) {
  if (std::ranges::all_of(task.setup.goals, &LoopGoal::is_peak)) return false;
  Performance problem(task, set, {.decay = 0});
  const Evaluation at = problem.evaluate(proposal.theta);
  bool changed = false;
  for (int p = 0; at.admissible && p < std::ssize(set.views()); ++p) {
    const Scenario* plant = set.views()[p].plant;
    const std::vector<Finding>& findings =
        proposal.verification.plants[plant - task.setup.plants.data()].findings;
    for (int r = 0; r < std::ssize(findings); ++r) {
      const Requirement& requirement = *problem.requirements()[r];
      const std::optional<double> exact = requirement.exact_row(findings[r].value);
      double estimate = -lti::kInfinity;
      for (const ActivePoint& site : at.sites) {
        if (site.requirement == r && site.plant == p && site.index >= 0)
          estimate = std::max(estimate, site.value);
      }
      if (!exact || !std::isfinite(*exact - estimate)) continue;
      const double error = *exact - estimate;
      const bool is_hard = requirement.limit && !task.setup.has_only_limits();
      if (std::max(*exact, estimate) < (is_hard ? 0 : at.objective) - kIdleRow) continue;
      if (std::abs(error) < (is_hard ? kLeastHardCorrection : kLeastSoftCorrection) ||
          (cautious && error < 0))
        continue;
      Calibration& calibration = set.calibrations[{plant, *requirement.goal}];
      if (std::abs(calibration.bias + error) > kLargestBias &&
          calibration.refinement < kMostRefinements) {
        calibration = {0, calibration.refinement + 1};
      } else {
        calibration.bias += error;
      }
      changed = true;
    }
  }
  return changed;
}

}  // namespace loopwright::internal::minimax
