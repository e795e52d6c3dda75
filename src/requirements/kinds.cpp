#include "requirements/kinds.hpp"

#include <fmt/ranges.h>

#include <algorithm>

namespace loopwright::internal {

MakeRequirement make_peak, make_mu, make_gain_margin, make_phase_margin, make_modulus_margin,
    make_disk_margin, make_crossover, make_integral_gain, make_linear_margin,
    make_loop_integral_gain, make_h2, make_iae, make_ise, make_itae, make_overshoot, make_rise_time,
    make_settling_time, make_step_peak, make_min_decay, make_min_damping, make_max_frequency,
    make_stable;

const std::vector<RequirementKind>& requirement_kinds() {
  // clang-format off
  static const std::vector<RequirementKind> table{
      {.name = "peak", .label = "peak", .make = make_peak, .is_measure = true},
      {.name = "mu", .label = "structured singular value", .make = make_mu, .is_measure = true},
      {.name = "h2", .label = "H2 norm", .make = make_h2, .is_measure = true},
      {.name = "iae", .label = "IAE", .make = make_iae, .is_measure = true},
      {.name = "ise", .label = "ISE", .make = make_ise, .is_measure = true},
      {.name = "itae", .label = "ITAE", .make = make_itae, .is_measure = true},
      {.name = "overshoot", .label = "overshoot", .unit = " %", .make = make_overshoot, .is_measure = true},
      {.name = "rise_time", .label = "rise time", .unit = " s", .make = make_rise_time, .is_measure = true},
      {.name = "settling_time", .label = "settling time", .unit = " s", .make = make_settling_time, .is_measure = true},
      {.name = "step_peak", .label = "peak of a step", .make = make_step_peak, .is_measure = true},
      {.name = "gain_db", .label = "gain margin", .unit = " dB", .make = make_gain_margin, .margin = &Margins::gain_db},
      {.name = "phase_deg", .label = "phase margin", .unit = " deg", .make = make_phase_margin, .margin = &Margins::phase_deg},
      {.name = "modulus", .label = "modulus margin", .make = make_modulus_margin, .margin = &Margins::modulus},
      {.name = "disk", .label = "disk margin", .make = make_disk_margin, .margin = &Margins::disk},
      {.name = "integral_gain", .label = "integral gain", .make = make_integral_gain, .maximize = Maximize::kIntegralGain},
      {.name = "crossover", .label = "crossover", .unit = " rad/s", .make = make_crossover, .margin = &Margins::crossover_rad_s, .maximize = Maximize::kCrossover},
      {.name = "linear_margin", .label = "linear margin", .make = make_linear_margin, .maximize = Maximize::kLinearMargin},
      {.name = "loop_integral_gain", .label = "loop integral gain", .make = make_loop_integral_gain, .maximize = Maximize::kLoopIntegralGain},
      {.name = "min_decay", .label = "decay of the poles", .unit = " 1/s", .make = make_min_decay, .pole = &Poles::min_decay},
      {.name = "min_damping", .label = "damping of the poles", .make = make_min_damping, .pole = &Poles::min_damping},
      {.name = "max_frequency", .label = "frequency of the poles", .unit = " rad/s", .make = make_max_frequency, .pole = &Poles::max_frequency_rad_s},
      {.name = "stable", .label = "controller's own damping", .make = make_stable},
  };
  // clang-format on
  return table;
}

std::vector<std::string> measure_names() {
  std::vector<std::string> names;
  for (const RequirementKind& kind : requirement_kinds()) {
    if (kind.is_measure) names.push_back(kind.name);
  }
  return names;
}

const RequirementKind* find_kind(const std::string& name) {
  const auto found = std::ranges::find(requirement_kinds(), name, &RequirementKind::name);
  return found == requirement_kinds().end() ? nullptr : &*found;
}

Requirements make_requirements(const Setup& setup) {
  Requirements all;
  for (std::size_t g = 0; g < setup.goals.size(); ++g) {
    const LoopGoal& goal = setup.goals[g];
    const RequirementKind* kind = find_kind(goal.measure);
    require(kind != nullptr && kind->is_measure, goal.source.at("measure"),
            "there is no measure '{:.60}'; the measures are {}", goal.measure,
            fmt::join(measure_names(), ", "));
    all.push_back(kind->make(setup, {kind->name,
                                     goal.name,
                                     false,
                                     goal.limit,
                                     g,
                                     goal.source,
                                     goal.opening.value_or(0),
                                     {},
                                     goal.point}));
  }
  const auto add_limit = [&](const RequirementKind& kind, std::optional<double> limit,
                             const Source& table, std::optional<std::size_t> loop = {}) {
    if (!limit) return;
    require_positive(*limit, table, kind.name);
    const std::string name = loop ? kind.name + " at " + setup.loops[*loop].name : kind.name;
    all.push_back(kind.make(setup, {kind.name,
                                    name,
                                    !kind.name.starts_with("max"),
                                    limit,
                                    {},
                                    table.at(kind.name),
                                    loop ? setup.loops[*loop].opening : 0,
                                    loop}));
  };
  for (const auto& [loop, table] : setup.loop_margins) {
    for (const RequirementKind& kind : requirement_kinds()) {
      if (kind.margin != nullptr) add_limit(kind, table.*kind.margin, table.source, loop);
    }
  }
  for (const RequirementKind& kind : requirement_kinds()) {
    if (kind.margin != nullptr) add_limit(kind, setup.margins.*kind.margin, setup.margins.source);
    if (kind.pole != nullptr) add_limit(kind, setup.poles.*kind.pole, setup.poles.source);
  }
  if (setup.stable_controller) all.push_back(make_stable(setup, {"stable", "stable", true, 0.0}));
  if (const RequirementKind* kind = find_kind(to_string(setup.maximize))) {
    all.push_back(kind->make(setup, {kind->name, kind->name, true}));
  }
  return all;
}

std::vector<LoopGoal> goals_with_margins(const Setup& setup) {
  std::vector<LoopGoal> goals = setup.goals;
  for (const auto& requirement : make_requirements(setup)) requirement->add_gains(setup, goals);
  return goals;
}

}  // namespace loopwright::internal
