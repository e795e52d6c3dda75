#include "methods/lp/choices.hpp"

#include <fmt/core.h>

#include "base/settings.hpp"
#include "methods/lp/lines.hpp"

namespace loopwright::internal::lp {

Choices read_choices(const Settings& settings) {
  const SettingsReader reader(
      settings, "lp",
      {"margin", "alpha_deg", "beta_deg", "crossover", "crossover_gap", "low_frequency",
       "margin_weight", "min_integral_gain", "effort_limit", "effort_from"});
  Choices choices;
  choices.margin = reader.positive("margin");
  if (choices.margin >= 1.0) {
    reader.refuse("margin", fmt::format("must be below 1, not {}", *choices.margin));
  }
  if (const auto alpha = reader.number("alpha_deg", 1, 90)) choices.alpha = *alpha * kDegree;
  if (const auto beta = reader.number("beta_deg", 0, 89)) choices.beta = *beta * kDegree;
  choices.crossover = reader.positive("crossover");
  choices.crossover_gap = reader.number("crossover_gap", 0, lti::kInfinity);
  choices.low_frequency = reader.positive("low_frequency");
  choices.margin_weight = reader.positive("margin_weight");
  choices.min_integral_gain = reader.positive("min_integral_gain");
  choices.effort_limit = reader.positive("effort_limit");
  choices.effort_from = reader.positive("effort_from");

  if (choices.crossover_gap && !(choices.crossover > choices.crossover_gap)) {
    reader.refuse("crossover_gap", "needs an lp.crossover that is larger than it");
  }
  if (choices.crossover &&
      choices.low_frequency >= *choices.crossover - choices.crossover_gap.value_or(0)) {
    reader.refuse("low_frequency", "must be below lp.crossover, less any lp.crossover_gap");
  }
  if (choices.effort_limit && !choices.effort_from) {
    reader.refuse("effort_limit", "needs lp.effort_from, the frequency above which it holds");
  }
  if (choices.effort_from && !choices.effort_limit) {
    reader.refuse("effort_from", "needs lp.effort_limit");
  }
  return choices;
}

}  // namespace loopwright::internal::lp
