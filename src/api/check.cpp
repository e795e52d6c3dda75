#include "api/objective.hpp"
#include "api/result.hpp"
#include "base/require.hpp"
#include "loopwright/loopwright.hpp"
#include "methods/box/box_tuning.hpp"
#include "problem/box/scheduled.hpp"
#include "problem/diagram/diagram.hpp"
#include "problem/given.hpp"

namespace loopwright {
namespace {

/// The problem's structure, if `controller` has its parameters and no others.
std::shared_ptr<const internal::Structure> structure_behind(const Controller& controller,
                                                            const internal::Setup& setup) {
  if (setup.diagram) return setup.diagram;
  if (!setup.controller || controller.parameters.empty()) return nullptr;
  try {
    auto structure = internal::make_structure(*setup.controller, setup);
    return internal::values_in(*structure, controller) ? structure : nullptr;
  } catch (const InputError&) {
    return nullptr;  // A check does not rest on the structure.
  }
}

Controller at_its_starts(const internal::Setup& setup) {
  const auto structure = internal::make_structure(*setup.controller, setup);
  internal::Values theta;
  for (const internal::ParameterSpec& spec : structure->parameters()) {
    internal::require(spec.start.has_value(), setup.single_block->source,
                      "there is no value for {}.{}; give it a start", setup.single_block->name,
                      spec.name);
    theta.push_back(*spec.start);
  }
  return structure->describe(theta);
}

/// On the plants that the result lists.
void judge_gain(const internal::Task& task, const Controller& controller, Result& result) {
  const internal::Setup& setup = task.setup;
  const auto judge_on = [&](const internal::Task& on, internal::Values theta) {
    internal::judge_unlimited_gain(on, internal::judge(on, std::move(theta)), result);
  };
  internal::Values theta = setup.diagram ? setup.diagram->values_of(controller)
                                         : *internal::values_in(*task.structure, controller);
  if (!setup.box) return judge_on(task, std::move(theta));
  std::vector<internal::Case> cases;
  for (const PlantResult& plant : result.plants)
    cases.push_back(setup.box->case_of(plant.origin, plant.at));
  const internal::CaseList list(task, std::move(cases), controller.schedule.has_value());
  if (controller.schedule) {
    theta =
        dynamic_cast<const internal::Scheduled&>(*list.task.structure).coefficients_of(controller);
  }
  if (!theta.empty()) judge_on(list.task, std::move(theta));
}

template <typename MakeController>
Result check_with(const Problem& problem, const MakeController& make_controller) {
  internal::Session session(problem.options);
  internal::Setup setup = internal::prepare(problem);
  const Controller controller = make_controller(setup);
  for (const auto& [name, value] : controller.parameters) {
    if (name == "leak" && controller.type == "pid") setup.leak = value;
  }
  // An answer to this very problem is judged as `tune` judged it.
  const internal::Task task{setup, structure_behind(controller, setup), problem.options, session};
  if (task.structure) {
    internal::settle_objective(task, internal::has_integral_gain(*task.structure, setup), setup);
  }
  Result result = internal::checked_result(setup, controller, problem.options, session);
  if (task.structure && result.status == Status::kMet && result.maximized_value) {
    judge_gain(task, controller, result);
  }
  result.method = "check";
  result.seconds = session.seconds();
  return result;
}

}  // namespace

Result check(const Problem& problem, const Controller& controller) {
  return check_with(problem, [&](const internal::Setup& setup) {
    if (setup.diagram) return setup.diagram->describe(setup.diagram->values_of(controller));
    if (setup.single_block && controller.feedback.D.empty() && controller.feedback.A.empty() &&
        controller.R.empty())
      return at_its_starts(setup);
    return internal::with_all_matrices(controller, setup);
  });
}

Result check(const Problem& problem, const ExpressionMatrix& controller) {
  return check_with(problem, [&](const internal::Setup& setup) {
    internal::require(
        !setup.diagram, problem.source,
        "a diagram is checked with the result of tuning it, or with no controller at its starts");
    return internal::controller_from(controller, setup);
  });
}

std::string version() { return LOOPWRIGHT_VERSION; }

}  // namespace loopwright
