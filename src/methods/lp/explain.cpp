#include "methods/lp/explain.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/wording.hpp"

namespace loopwright::internal::lp {
namespace {

using Warnings = std::vector<std::string>;

/// A peak of S this far over what the lines guarantee is a gap in them, not the grid's error.
constexpr double kLostMargin = 1.005;

/// Below d2 the curve may come as close to -1 as that line does.
double guaranteed_modulus(const Design& design) {
  const Lines lines = design.lines();
  return std::min(lines.modulus_margin(), design.plan.crossover ? 1 - std::sin(lines.beta) : 1);
}

void add_details(const Design& design, Proposal& proposal) {
  const Plan& plan = design.plan;
  const Lines lines = design.lines();
  const auto add = [&](const char* name, double value) {
    proposal.details.emplace_back(name, value);
  };
  add("linear_margin", lines.margin);
  add("alpha_deg", lines.alpha / kDegree);
  if (plan.crossover) {
    add("beta_deg", lines.beta / kDegree);
    add("d2_distance", lines.distance);
    add("crossover_rad_s", *plan.crossover);
    if (plan.choices.crossover_gap) add("crossover_gap_rad_s", *plan.choices.crossover_gap);
    if (plan.low_frequency() > 0) add("low_frequency_rad_s", plan.low_frequency());
  }
  if (plan.origin.action.order > 0) add("integral_gain", design.outcome.gain);
  if (!design.feasible() || proposal.verification.status == Status::kUnstable) return;
  add("guaranteed_gain_margin", lines.gain_margin());                  // (16)
  add("guaranteed_phase_margin_deg", lines.phase_margin() / kDegree);  // (17)
  add("guaranteed_modulus_margin", guaranteed_modulus(design));        // (18)
}

std::string describe(const Binding& binding) {
  std::string text = binding.name;
  if (!binding.plant.empty()) text += fmt::format(" on '{}'", binding.plant);
  if (!binding.band) return text;
  if (binding.band->to < 1.02 * binding.band->from) {
    return fmt::format("{} at {}", text, describe_frequency(binding.band->from));
  }
  return fmt::format("{} from {} to {}", text, describe_frequency(binding.band->from),
                     describe_frequency(binding.band->to));
}

void warn_of_outcome(const Samples& samples, const Design& design, Warnings& warnings) {
  const Outcome& outcome = design.outcome;
  const Plan& plan = design.plan;
  if (outcome.status == conic::Status::kStopped) return;
  if (!outcome.solved()) {
    warnings.emplace_back(
        "The linear program could not be solved, so this controller guarantees nothing. Bound the "
        "parameters, or use fewer of them.");
  } else if (design.relaxed && outcome.t < kExcessTolerance) {
    warnings.emplace_back(
        "The linear program's optimum could not be found; this controller merely keeps to the "
        "lines. Bound the parameters, or use fewer of them.");
  } else if (design.relaxed) {
    std::string blockers;
    for (const Binding& binding : outcome.binding) {
      blockers += (blockers.empty() ? "" : "; ") + describe(binding);
    }
    warnings.push_back(fmt::format(
        "The linear program is infeasible at a linear margin of {:.3g}. What blocks it: {}. This "
        "controller comes closest, and oversteps each by {:.3g} %.",
        plan.lines.margin, blockers, 100 * outcome.t));
  } else if (plan.roll_off) {
    warnings.push_back(fmt::format(
        "The lines do not bound the gain on this plant, so the loop gain is held low above {}. "
        "State the plant's delay, or limit KS.",
        describe_frequency(*plan.roll_off)));
  } else if (plan.margin_is_free && !plan.choices.min_integral_gain &&
             plan.origin.action.order > 0 &&
             outcome.gain <= 1.001 * token_integral_gain(samples, plan)) {
    warnings.emplace_back(
        "The linear margin is largest with almost no integral action. Set lp.min_integral_gain or "
        "lp.margin_weight to keep some.");
  }
}

void warn_of_beta(const Design& design, Warnings& warnings) {
  if (!design.plan.crossover) return;
  const Lines lines = design.lines();
  for (const auto& [limit, margin] :
       {std::pair{lines.beta_for_gain(), "gain"}, {lines.beta_for_modulus(), "modulus"}}) {
    if (lines.beta <= limit) continue;
    warnings.push_back(fmt::format(
        "At {:.4g} degrees, the crossover line d2 allows a smaller {} margin than d1 does. Set "
        "lp.beta_deg to {:.4g} or less.",
        lines.beta / kDegree, margin, std::floor(100 * limit / kDegree) / 100));
  }
}

/// The lines hold only where they were imposed, and the verifier looks everywhere.
void warn_of_gaps(const Design& design, Proposal& proposal) {
  for (const PlantVerification& plant : proposal.verification.plants) {
    const Peak& peak = plant.sensitivity_peak;
    const bool unstable = plant.stability.verdict == Verdict::kUnstable;
    if (!unstable && peak.value * guaranteed_modulus(design) <= kLostMargin) continue;
    proposal.warnings.push_back(fmt::format(
        "On '{}' {}, because the lines are not imposed at every frequency: see the grid, "
        "lp.low_frequency and lp.crossover_gap.",
        plant.result.name,
        unstable ? "the loop is unstable"
                 : fmt::format("the modulus margin falls to {:.3g} at {}", 1 / peak.value,
                               describe_frequency(peak.frequency))));
    return;
  }
}

void warn_of_goals(const Setup& setup, const Design& design, Warnings& warnings) {
  const Plan& plan = design.plan;
  for (std::size_t k = 0; k < setup.goals.size(); ++k) {
    const LoopGoal& goal = setup.goals[k];
    const auto effort = std::ranges::find(plan.efforts, std::optional(k), &Effort::goal);
    if (effort != plan.efforts.end() && effort->band.from > goal.band.from) {
      warnings.push_back(fmt::format(
          "Method lp imposes the goal '{}' only above {}, where the loop gain is low. Below that "
          "it is only checked.",
          goal.name, describe_frequency(effort->band.from)));
    } else if (effort == plan.efforts.end() && !disc_of(goal, setup)) {
      warnings.push_back(
          fmt::format("Method lp cannot impose the goal '{}'; it is only checked. Method auto can.",
                      goal.name));
    }
  }
  const Demands demands(setup);
  const double reached = design.relaxed ? plan.lines.margin : design.lines().margin;
  if (demands.least_margin(plan.lines.alpha) > reached + 1e-9 ||
      (plan.crossover && demands.least_distance(plan.lines.beta) > plan.lines.distance + 1e-9)) {
    warnings.emplace_back(
        "The lines set in the lp table are too weak to guarantee [margins] and the limits on S and "
        "T, which are only checked. Leave out lp.margin, lp.alpha_deg and lp.beta_deg to have them "
        "derived.");
  }
  if (plan.choices.crossover &&
      setup.margins.crossover_rad_s > *plan.crossover - plan.choices.crossover_gap.value_or(0)) {
    warnings.emplace_back(
        "lp.crossover, less any gap, is below the crossover in [margins], which is only checked.");
  }
  if (!plan.crossover && (plan.choices.beta || plan.choices.low_frequency)) {
    warnings.emplace_back("lp.beta_deg and lp.low_frequency have no effect without a crossover.");
  }
}

}  // namespace

void explain(const Samples& samples, const Design& design, Proposal& proposal) {
  add_details(design, proposal);
  warn_of_outcome(samples, design, design.feasible() ? proposal.warnings : proposal.trouble);
  if (design.feasible()) {
    warn_of_beta(design, proposal.warnings);
    warn_of_gaps(design, proposal);
  }
  warn_of_goals(samples.task().setup, design, proposal.warnings);
}

}  // namespace loopwright::internal::lp
