#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "report/summary_parts.hpp"

namespace loopwright::io {
namespace {

using Step = std::optional<StepFigures> PlantResult::*;

struct StepFigure {
  const char* label;
  Step step;
  std::optional<double> (*value)(const StepFigures&);
  const char* unit;
};

const std::vector<StepFigure>& step_figures() {
  using F = const StepFigures&;
  constexpr Step kSetpoint = &PlantResult::setpoint_step;
  constexpr Step kLoad = &PlantResult::load_step;
  static const std::vector<StepFigure> all = {
      {"set-point overshoot", kSetpoint, [](F f) { return f.overshoot_percent; }, " %"},
      {"set-point rise, 10 to 90 %", kSetpoint, [](F f) { return f.rise_time_s; }, " s"},
      {"set-point settling to 1 %", kSetpoint, [](F f) { return f.settling_time_s; }, " s"},
      {"load peak", kLoad, [](F f) { return std::optional(f.peak); }, ""},
      {"load settling to 1 %", kLoad, [](F f) { return f.settling_time_s; }, " s"},
      {"load IAE", kLoad, [](F f) { return f.iae; }, ""}};
  return all;
}

bool is_stepped(const PlantResult& plant) { return plant.setpoint_step || plant.load_step; }

}  // namespace

std::vector<WorstFigure> worst_steps(const std::vector<PlantResult>& plants) {
  std::vector<WorstFigure> lines;
  for (const StepFigure& figure : step_figures()) {
    WorstFigure& line = lines.emplace_back(WorstFigure{figure.label, "", "", ""});
    double worst = -1;
    for (const PlantResult& plant : plants) {
      const std::optional<StepFigures>& step = plant.*figure.step;
      if (!step) continue;
      const double value = figure.value(*step).value_or(HUGE_VAL);
      if (value <= worst) continue;
      worst = value;
      line.plant = plant.name;
      line.value = figure.step == &PlantResult::load_step ? "unbounded: an offset remains" : "";
      if (std::isfinite(value)) line.value = fmt::format("{:.4g}{}", value, figure.unit);
    }
  }
  return lines;
}

bool has_estimated_steps(const std::vector<PlantResult>& plants) {
  return std::ranges::any_of(plants, [](const PlantResult& plant) {
    return (plant.setpoint_step && plant.setpoint_step->estimated) ||
           (plant.load_step && plant.load_step->estimated);
  });
}

std::string steps_section(const std::vector<PlantResult>& plants) {
  TextRows rows;
  for (const WorstFigure& line : worst_steps(plants)) {
    if (line.value.empty()) continue;
    rows.push_back({line.label, line.value});
    if (plants.size() > 1) rows.back().push_back("on " + line.plant);
  }
  // The verdict already tells of loops that are not stable, and a generalised plant has no steps.
  const auto noted = std::ranges::find_if(plants, [&](const PlantResult& plant) {
    return plant.stable && !plant.step_note.empty() && (!rows.empty() || plant.integrators);
  });
  if (noted != plants.end()) rows.push_back({noted->step_note});

  std::string title = "Unit steps";
  const auto stepped = std::ranges::count_if(plants, is_stepped);
  if (plants.size() > 1 && stepped > 0) {
    title += stepped == std::ssize(plants)
                 ? fmt::format(", the worst of {} plants", stepped)
                 : fmt::format(", the worst of {} of the {} plants", stepped, plants.size());
  }
  return section(has_estimated_steps(plants) ? title + ", estimated from the data" : title, rows);
}

}  // namespace loopwright::io
