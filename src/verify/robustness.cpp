#include "verify/robustness.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/wording.hpp"
#include "problem/uncertainty.hpp"
#include "verify/data_error.hpp"

namespace loopwright::internal {

Peak attained_peak(const ClosedLoop& closed, const LoopGoal& goal, const Peaks& peaks) {
  Peak best;
  for (const Peak& peak : peaks.highest) {
    if (peak.value <= best.value) break;
    const double value = closed.at(peak.frequency, false, [&](const Point& at, const Loop& loop) {
      return needs_mu(goal, loop.plant()) ? attained_mu(goal, loop, goal.weights(at)).value
                                          : peak.value;
    });
    if (value > best.value) best = {std::min(value, peak.value), peak.frequency};
  }
  return best;
}

void judge_uncertainty(const ClosedLoop& closed, const LoopGoal& goal, const Peaks& peaks,
                       PlantVerification& verification) {
  Stability& stability = verification.stability;
  if (peaks.value < 1 || !stability.stable_if_extended) return;
  const Scenario& plant = closed.plant();
  const double w = verification.sensitivity_peak.frequency = peaks.highest.front().frequency;
  const std::size_t blocks =
      (plant.has_uncertain_inputs() ? plant.inputs() : 0) + (plant.has_uncertain_outputs() ? 1 : 0);
  const bool is_exact = blocks <= lti::kExactMuBlocks;
  const Peak attained =
      is_exact ? Peak{peaks.value, peaks.frequency} : attained_peak(closed, goal, peaks);
  // A weight declares its plants to exist; error discs only say that the data cannot tell.
  stability.verdict =
      plant.radii || attained.value < 1 ? Verdict::kInconclusive : Verdict::kUnstable;
  stability.stable_if_extended = false;
  if (plant.radii) stability.wanted = decade_around(w);
  if (attained.value < 1) {
    stability.reason = fmt::format(
        "the nominal loop is stable, and no plant within the uncertainty was found that is not, "
        "but "
        "one cannot be ruled out: mu lies between {:.4g} and {:.4g} at {}, and must stay under 1",
        attained.value, peaks.value, describe_frequency(peaks.frequency));
    return;
  }
  stability.reason = fmt::format(
      "the nominal loop is stable, but a plant within the {} is not: {} reaches {:.4g} at {}, and "
      "must stay under 1",
      !plant.radii ? "uncertainty"
      : blocks > 1 ? "error discs and the uncertainty"
                   : "error discs",
      plant.has_uncertain_inputs() ? "mu of the loop round the uncertainty"
                                   : "the uncertainty times T",
      attained.value, describe_frequency(attained.frequency));
}

void add_mu_bounds(const Setup& setup, const Requirement& requirement, Verification& all) {
  if (!requirement.goal || !setup.goals[*requirement.goal].is_mu()) return;
  double highest = 0;
  for (const PlantVerification& plant : all.plants) {
    const auto found = plant.attained_mu.find(*requirement.goal);
    if (found != plant.attained_mu.end()) highest = std::max(highest, found->second);
  }
  all.goals.back().lower_bound = highest;
  if (std::ranges::any_of(setup.plants, &Scenario::is_uncertain)) return;
  all.warnings.push_back(fmt::format(
      "no plant has `uncertainty` or `input_uncertainty`, so the goal '{}' is a plain peak",
      requirement.name));
}

}  // namespace loopwright::internal
