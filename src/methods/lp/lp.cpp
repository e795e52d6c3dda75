#include "methods/lp/lp.hpp"
#include "methods/convex/demands.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/wording.hpp"
#include "methods/exchange.hpp"
#include "methods/lp/explain.hpp"

namespace loopwright::internal::lp {
namespace {

constexpr int kEffortRounds = 9;

std::optional<std::string> objective_refusal(const Setup& setup) {
  for (const LoopGoal& goal : setup.goals) {
    if (goal.limit) continue;
    return fmt::format(
        "it maximises the integral gain or the linear margin, and cannot minimise the soft goal "
        "'{}'; give that goal a max",
        goal.name);
  }
  return std::nullopt;
}

std::optional<std::string> crossover_refusal(const Task& task, const Plan& plan) {
  if (!plan.crossover) return std::nullopt;
  if (plan.low_frequency() >= *plan.crossover) return "lp.low_frequency is not below the crossover";
  for (const Scenario& plant : task.setup.plants) {
    Band known{0, lti::nyquist_frequency(task.setup.sample_time)};
    if (plant.data) {
      known = plant.data->band();
    } else if (const std::optional<Grid>& grid = task.options.grid) {
      known = {grid->from_rad_s, std::min(grid->to_rad_s, known.to)};
    }
    const double gap = plan.choices.crossover_gap.value_or(0);
    if (*plan.crossover - gap >= known.from && *plan.crossover + gap < known.to) continue;
    return fmt::format("the crossover of {} is outside the frequencies of '{}', {} to {}",
                       describe_frequency(*plan.crossover), plant.name,
                       describe_frequency(known.from), describe_frequency(known.to));
  }
  return std::nullopt;
}

std::optional<std::string> plan_refusal(const Task& task, const Plan& plan) {
  const Choices& choices = plan.choices;
  if (plan.lines.margin >= 1) {
    return fmt::format(
        "at alpha = {:.3g} degrees, [margins] and the limits on S and T need a linear margin of "
        "{:.3g}, and it must be below 1",
        plan.lines.alpha / kDegree, plan.lines.margin);
  }
  if (!plan.margin_is_free && !choices.margin && Demands(task.setup).empty()) {
    return "it needs a margin to keep: set lp.margin, a minimum in [margins], or a max on S";
  }
  if (plan.margin_is_free && !plan.crossover && !choices.min_integral_gain &&
      !choices.margin_weight) {
    return "the linear margin is largest with no feedback at all; set lp.crossover or "
           "lp.min_integral_gain";
  }
  return crossover_refusal(task, plan);
}

std::optional<std::string> refusal(const Task& task) {
  if (auto reason = convex::nonlinearity(*task.structure)) return reason;
  if (auto reason = convex::two_uncertainties(task.setup)) return reason;
  if (auto reason = obstacle(task)) return reason;
  if (auto reason = objective_refusal(task.setup)) return reason;
  return plan_refusal(task, make_plan(task, read_choices(settings_of(task, "lp"))));
}

/// Of an effort's goal, within its band or wherever else the loop gain is under 1.
Peak highest_reachable_peak(const Task& task, const Proposal& proposal, const Effort& effort) {
  Peak highest;
  for (std::size_t k = 0; k < proposal.verification.plants.size(); ++k) {
    const auto& peaks = proposal.verification.plants[k].peaks;
    if (*effort.goal >= peaks.size()) continue;
    for (const Peak& peak : peaks[*effort.goal]) {
      const Point at = task.setup.point(peak.frequency);
      const CMatrix L =
          task.setup.plants[k].response(at) * task.structure->response(proposal.theta, at).K;
      const bool reachable = effort.band.contains(peak.frequency) || lti::norm(L) < 1;
      if (reachable && peak.value > highest.value) highest = peak;
    }
  }
  return highest;
}

/// (26) limits the parts of K, where a goal limits the size of K S. Shrinks the limit of each goal
/// that the verifier found exceeded within its reach, and says whether there was one.
bool tighten_efforts(const Task& task, const Proposal& proposal, Plan& plan) {
  bool tightened = false;
  for (Effort& effort : plan.efforts) {
    if (!effort.goal) continue;
    const Peak worst = highest_reachable_peak(task, proposal, effort);
    const double limit = *task.setup.goals[*effort.goal].limit;
    if (worst.value <= limit * (1 + kGoalTolerance) || !std::isfinite(worst.value)) continue;
    effort.band.from = std::min(effort.band.from, worst.frequency);
    const Point at = task.setup.point(worst.frequency);
    const Complex WK =
        effort.weight->front().sample(at).G[0] * task.structure->response(proposal.theta, at).K[0];
    const double used = std::max(std::abs(WK.real()), std::abs(WK.imag()));
    effort.limit = 0.998 * std::min(effort.limit, used * limit / worst.value);
    tightened = true;
  }
  return tightened;
}

Proposal solve(const Task& task) {
  const Samples samples(task);
  Plan plan = make_plan(task, read_choices(settings_of(task, "lp")));
  plan.efforts = efforts_of(samples, plan.choices);

  Design design = best_design(samples, plan);
  if (!design.outcome.solved() && !task.session.stopped()) {
    design = closest_design(samples, design.plan);
  }
  Proposal proposal;
  const auto solve_round = [&](int round) -> std::optional<Values> {
    if (round > 0) {
      Design tighter = best_design(samples, plan);
      if (!tighter.outcome.solved()) return std::nullopt;
      design = std::move(tighter);
    }
    return samples.basis().theta(design.outcome.x);
  };
  const auto absorb = [&](Proposal verified) {
    proposal = std::move(verified);
    return !design.relaxed && tighten_efforts(task, proposal, plan);
  };
  Exchange{kEffortRounds, solve_round, absorb, Detail::kFull}.run(task);
  if (!design.feasible()) proposal.ending = Ending::kInfeasible;
  explain(samples, design, proposal);
  return proposal;
}

}  // namespace

MarginLine margin_line(const Task& task) {
  if (!task.setup.is_siso()) return {};
  const Plan plan = make_plan(task, read_choices(settings_of(task, "lp")));
  if (!plan.crossover)
    return {plan.lines.alpha, plan.origin.integrators >= 2 ? std::nullopt : std::optional(0.0)};
  return {plan.lines.alpha, *plan.crossover + plan.choices.crossover_gap.value_or(0)};
}

Method method() {
  return {"lp",
          [](const Settings& settings) { read_choices(settings); },
          refusal,
          solve,
          {"peak", "gain_db", "phase_deg", "modulus", "disk", "crossover", "maximize integral_gain",
           "maximize linear_margin", "several plants", "uncertainty"},
          "it needs one input and one output, and takes the crossover as a minimum in [margins]"};
}

}  // namespace loopwright::internal::lp
