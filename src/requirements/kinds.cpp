#include "requirements/kinds.hpp"

#include <algorithm>

namespace loopwright::internal {

MakeRequirement make_peak, make_gain_margin, make_phase_margin, make_modulus_margin,
    make_disk_margin, make_crossover, make_integral_gain, make_linear_margin;

const std::vector<RequirementKind>& requirement_kinds() {
  // clang-format off
  static const std::vector<RequirementKind> table{
      {.name = "peak", .label = "peak", .make = make_peak, .is_measure = true},
      {.name = "gain_db", .label = "gain margin", .unit = " dB", .make = make_gain_margin, .margin = &Margins::gain_db},
      {.name = "phase_deg", .label = "phase margin", .unit = " deg", .make = make_phase_margin, .margin = &Margins::phase_deg},
      {.name = "modulus", .label = "modulus margin", .make = make_modulus_margin, .margin = &Margins::modulus},
      {.name = "disk", .label = "disk margin", .make = make_disk_margin, .margin = &Margins::disk},
      {.name = "integral_gain", .label = "integral gain", .make = make_integral_gain, .maximize = Maximize::kIntegralGain},
      {.name = "crossover", .label = "crossover", .unit = " rad/s", .make = make_crossover, .margin = &Margins::crossover_rad_s, .maximize = Maximize::kCrossover},
      {.name = "linear_margin", .label = "linear margin", .make = make_linear_margin, .maximize = Maximize::kLinearMargin},
  };
  // clang-format on
  return table;
}

const RequirementKind* find_kind(const std::string& name) {
  const auto found = std::ranges::find(requirement_kinds(), name, &RequirementKind::name);
  return found == requirement_kinds().end() ? nullptr : &*found;
}

Requirements make_requirements(const Setup& setup) {
  Requirements all;
  for (std::size_t g = 0; g < setup.goals.size(); ++g) {
    const LoopGoal& goal = setup.goals[g];
    all.push_back(make_peak(setup, {"peak", goal.name, false, goal.limit, g}));
  }
  for (const RequirementKind& kind : requirement_kinds()) {
    if (kind.margin == nullptr || !(setup.margins.*kind.margin)) continue;
    const double limit = *(setup.margins.*kind.margin);
    require_positive(limit, setup.margins.source, kind.name);
    all.push_back(kind.make(
        setup, {kind.name, kind.name, true, limit, {}, setup.margins.source.at(kind.name)}));
  }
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
