#include "methods/lmi/refusal.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "methods/convex/basis.hpp"
#include "methods/lmi/inequality.hpp"

namespace loopwright::internal::lmi {
namespace {

/// A rank may drop at one frequency, so several are tried.
bool has_quadratic_form(const LoopGoal& goal, const Scenario& plant, const Setup& setup) {
  const Band band = plant.data
                        ? Band{plant.data->frequencies().front(), plant.data->frequencies().back()}
                        : setup.band;
  return std::ranges::any_of(std::vector{0.137, 0.519, 0.893}, [&](double fraction) {
    const Point at = setup.point(band.from * std::pow(band.to / band.from, fraction));
    const PlantSample sample = plant.sample(at);
    const ControllerSample open{CMatrix(setup.controls(), setup.measurements()), {}};
    const Fraction map = fraction_of(goal, Loop(sample, open), goal.weights(at));
    return goal_inequality(map, 1 + lti::norm(map.T), 0).has_value();
  });
}

std::optional<std::string> goal_refusal(const LoopGoal& goal, const Setup& setup) {
  if (goal.sum && goal.terms.size() > 1) return "is a sum of gains; stack its terms instead";
  if (!shares_input(goal)) {
    return "stacks maps whose inputs enter the loop at different points; give each its own goal";
  }
  for (const Scenario& plant : setup.plants) {
    if (has_quadratic_form(goal, plant, setup)) continue;
    return fmt::format(
        "is singular on '{}': its inputs do not excite every measurement independently, nor do its "
        "outputs see every control",
        plant.name);
  }
  return std::nullopt;
}

}  // namespace

std::optional<std::string> refusal(const Task& task) {
  const Setup& setup = task.setup;
  const Structure& structure = *task.structure;
  if (auto reason = convex::nonlinearity(structure)) return reason;
  if (std::ranges::all_of(structure.parameters(), &ParameterSpec::fixed)) {
    return "the controller has no free parameter";
  }
  if (structure.description().type == ControllerType::kRst && structure.description().t_terms > 0) {
    return "it tunes feedback only, and the controller has a feedforward part T";
  }
  if (setup.goals.empty()) return "it needs a [[goal]]";
  for (const LoopGoal& goal : setup.goals) {
    if (const auto reason = goal_refusal(goal, setup)) {
      return fmt::format("the goal '{}' {}", goal.name, *reason);
    }
  }
  return std::nullopt;
}

}  // namespace loopwright::internal::lmi
