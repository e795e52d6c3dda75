#include "api/objective.hpp"

#include "methods/advice.hpp"
#include "methods/lmi/lmi.hpp"
#include "methods/lp/lp.hpp"
#include "problem/diagram/diagram.hpp"
#include "requirements/kinds.hpp"

namespace loopwright::internal {

namespace {

void require_every_block_seen(const Setup& setup) {
  std::vector<Route> routes;
  const Poles& poles = setup.poles;
  bool whole_loop = setup.maximize != Maximize::kNothing || poles.min_decay || poles.min_damping ||
                    poles.max_frequency_rad_s;
  for (const LoopGoal& goal : setup.goals) {
    for (const LoopGoal::Term& term : goal.terms) {
      if (term.route) routes.push_back(*term.route);
      whole_loop = whole_loop || !term.route;
    }
  }
  for (const auto& [loop, table] : setup.loop_margins) routes.push_back(*setup.loops[loop].L);
  setup.diagram->require_seen(routes, whole_loop);
}

}  // namespace

void check_objective(const Setup& setup, bool integrates, const Source& source) {
  require(setup.maximize == Maximize::kNothing || !setup.has_soft_goal(), source,
          "maximize takes the place of soft goals: give every goal a max, or leave maximize out");
  require(!setup.maximises_integral_gain() || integrates, source,
          "the controller has no integrator, so it has no integral gain to maximize");
}

void settle_objective(const Task& task, bool integrates, Setup& setup) {
  if (setup.maximize == Maximize::kLinearMargin) setup.margin_line = lp::margin_line(task);
  if (!setup.has_only_limits()) return;
  if (!integrates) {
    setup.assumptions.emplace_back(
        "The problem states only limits, so the controller is tuned to keep well inside them.");
    return;
  }
  // The papers' methods maximise only the controller's own.
  const bool is_general = (task.options.method == "auto" || task.options.method == "minimax") &&
                          !lmi::constrains_gains(settings_of(task, "lmi"));
  setup.maximize =
      is_general && !setup.is_siso() ? Maximize::kLoopIntegralGain : Maximize::kIntegralGain;
  setup.assumptions.push_back(
      fmt::format("The problem states only limits, so the {} is maximised within them.",
                  find_kind(to_string(setup.maximize))->label));
}

bool has_integral_gain(const Structure& structure, const Setup& setup) {
  const IntegralAction action = integral_action(structure, setup);
  if (action.order == 0 || !setup.diagram) return action.order > 0;
  Random random(0);
  const CMatrix K = structure.response(structure.draw(setup.band.centre(), 1, random), action.at).K;
  // A direction with one integrator fewer is weaker by the distance of the probe from s = 0.
  return lti::smallest_singular_value(K) > 1e-6 * lti::norm(K);
}

std::shared_ptr<const Structure> structure_for(const Options& options, Setup& setup) {
  const Requirements requirements = make_requirements(setup);
  const auto obstacle = [&](const Structure& structure) -> std::optional<InputError> {
    Random random(0);
    const double w = setup.band.centre();
    const Candidate generic = structure.realise(structure.draw(
        w, 1 / std::max(lti::norm(setup.plants.front().response(setup.point(0.937 * w))), 1e-100),
        random));
    for (const auto& requirement : requirements) {
      const std::optional<std::string> why = requirement->obstacle(setup, generic);
      if (why)
        return InputError(requirement->source,
                          fmt::format("the goal '{}' is infinite for this kind of controller: {}",
                                      requirement->name, *why));
    }
    return std::nullopt;
  };
  if (setup.diagram) {
    require_every_block_seen(setup);
    if (const std::optional<InputError> error = obstacle(*setup.diagram)) throw InputError(*error);
    return setup.diagram;
  }
  const ControllerStructure& description = *setup.controller;
  BlockContext context = context_of(setup);
  // The papers' methods hold a filter where it starts, and cannot tie it to the gains.
  context.maximises &= options.method == "auto" || options.method == "minimax";
  std::shared_ptr<const Structure> structure = make_structure(description, context);
  if (std::ranges::all_of(setup.goals, &LoopGoal::is_peak)) return structure;
  const std::optional<InputError> error = obstacle(*structure);
  if (!error) return structure;
  setup.needs_strictly_proper = context.strictly_proper = true;
  if (structure->free_order() > 0) structure = make_structure(description, context);
  if (obstacle(*structure)) throw InputError(*error);
  setup.assumptions.emplace_back(
      "The controller has no feedthrough, since that would make a goal infinite.");
  return structure;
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
