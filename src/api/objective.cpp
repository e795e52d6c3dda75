#include "api/objective.hpp"

#include "methods/advice.hpp"
#include "methods/lp/lp.hpp"

namespace loopwright::internal {

void check_objective(const Setup& setup, bool integrates, const Source& source) {
  require(setup.maximize == Maximize::kNothing || !setup.has_soft_goal(), source,
          "maximize takes the place of soft goals: give every goal a max, or leave maximize out");
  require(setup.maximize != Maximize::kIntegralGain || integrates, source,
          "the controller has no integrator, so it has no integral gain to maximize");
}

void settle_objective(const Task& task, bool integrates, Setup& setup) {
  if (setup.maximize == Maximize::kLinearMargin) setup.margin_line = lp::margin_line(task);
  if (!setup.has_only_limits()) return;
  if (integrates) setup.maximize = Maximize::kIntegralGain;
  setup.assumptions.push_back(
      fmt::format("The problem states only limits, so {}.",
                  integrates ? "the integral gain is maximised within them"
                             : "the controller is tuned to keep well inside them"));
}

void judge_unlimited_gain(const Task& task, const Proposal& proposal, Result& result) {
  if (!gain_is_unlimited(task, proposal)) return;
  result.unbounded = result.maximized != Maximize::kNothing && result.status == Status::kMet;
  if (result.unbounded) result.status = Status::kUnmet;
  result.warnings.emplace_back(
      "Nothing limits the gain: ten times this controller does as well or better. Give the plant "
      "the delay that the real one has, with `delay` (--delay), at least a sample if the "
      "controller is digital; or add its roll-off, or a goal on KS or T.");
}

}  // namespace loopwright::internal
