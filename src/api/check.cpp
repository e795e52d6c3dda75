#include "api/objective.hpp"
#include "api/result.hpp"
#include "base/require.hpp"
#include "loopwright/loopwright.hpp"
#include "methods/session.hpp"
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
    const bool same =
        std::ranges::equal(structure->parameters(), controller.parameters, {},
                           &internal::ParameterSpec::name, &std::pair<std::string, double>::first);
    return same ? structure : nullptr;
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
  Result result = internal::verified_result(setup, controller, session);
  if (task.structure && result.status == Status::kMet && result.maximized_value) {
    internal::Values theta;
    for (const auto& parameter : controller.parameters) theta.push_back(parameter.second);
    internal::judge_unlimited_gain(task, internal::judge(task, std::move(theta)), result);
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
