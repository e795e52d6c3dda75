#include "methods/nyquist/nyquist.hpp"

#include <algorithm>

#include "base/settings.hpp"
#include "methods/convex/answer.hpp"
#include "methods/convex/pole_search.hpp"
#include "methods/nyquist/desired_loop.hpp"

namespace loopwright::internal::nyquist {
namespace {

using convex::Answer;
using convex::ConeProgram;
using convex::ControllerFraction;
using convex::Design;

constexpr int kDefaultIterations = 50;
constexpr int kMostIterations = 10000;
/// Repeating stops once the bound falls by less than this share.
constexpr double kLeastGain = 2e-5;

/// The `nyquist` table.
struct Choices {
  std::vector<Expression> desired_loop;
  std::optional<Expression> controller;
  int iterations = kDefaultIterations;
  bool two_step = false;
};

Choices read_choices(const Settings& settings) {
  const SettingsReader reader(settings, "nyquist",
                              {"desired_loop", "controller", "iterations", "two_step"});
  Choices choices{reader.expressions("desired_loop"), reader.expression("controller"),
                  reader.whole("iterations", 1, kMostIterations).value_or(kDefaultIterations),
                  reader.flag("two_step").value_or(false)};
  if (reader.find("desired_loop") != nullptr) {
    if (choices.desired_loop.empty()) reader.refuse("desired_loop", "is empty");
    if (choices.controller) reader.refuse("controller", "and desired_loop exclude each other");
  }
  return choices;
}

void check_settings(const Settings& settings) {
  Choices choices = read_choices(settings);
  if (choices.controller) choices.desired_loop.push_back(*choices.controller);
  for (const Expression& expression : choices.desired_loop) {
    std::ignore = lti::Formula(expression, lti::Grammar::kSystem);
  }
}

std::optional<convex::Reference> stated_loop(const Task& task, const ControllerFraction& fraction,
                                             const Choices& choices) {
  if (choices.controller) return loop_of_controller(task, fraction, *choices.controller);
  if (choices.desired_loop.empty()) return std::nullopt;
  return loop_of_expressions(task, fraction, choices.desired_loop);
}

/// Problem (23), repeated with each result as the next desired loop. That result stays feasible, so
/// the bound never rises. Without a desired loop, the first comes from coprime factors.
Proposal design(const Task& task, const ControllerFraction& fraction,
                const std::optional<convex::Reference>& desired, int iterations) {
  ConeProgram program(task, fraction);
  std::vector<double> trace;
  Design current;
  int done = 0;
  if (desired) {
    program.grid().aim(*desired);
    current = program.solve(convex::kFinalTolerance);
    extend_trace(task, current, trace);
    ++done;
  } else {
    current = convex::search_factors(task, program, {}).design;
  }
  Answer best = confirm(task, program, std::move(current));
  current = best.design;

  bool gaining = true;
  for (; gaining && done < iterations && !task.session.stopped(); ++done) {
    const Values theta = fraction.theta(current.x);
    if (!convex::stabilises(task, task.structure->realise(theta).K)) break;
    program.grid().aim(loop_of(*task.structure, theta));
    Design next = program.solve_from(current, convex::kFinalTolerance);
    extend_trace(task, next, trace);
    gaining = next.beats(current, kLeastGain);
    Answer answer = confirm(task, program, std::move(next));
    current = answer.design;
    if (!is_better(best.proposal, answer.proposal)) best = std::move(answer);
  }

  Proposal proposal = conclude(task, program, std::move(best),
                               "Another desired loop or method minimax may still find a solution.");
  if (gaining && done == iterations && proposal.ending == Ending::kConverged) {
    proposal.ending = Ending::kWorkLimit;
  }
  proposal.trace = std::move(trace);
  proposal.details.emplace_back("iterations", done);
  return proposal;
}

Proposal design_in_one_step(const Task& task, const Choices& choices) {
  const ControllerFraction fraction(task);
  std::optional<convex::Reference> desired = stated_loop(task, fraction, choices);
  if (!desired) desired = loop_of_starts(task);
  return design(task, fraction, desired, choices.iterations);
}

/// Section 2.4: S for the goals that do not see the reference, then T for the others.
Proposal design_in_two_steps(const Task& task, const Choices& choices) {
  Setup feedback = task.setup;
  std::erase_if(feedback.goals, convex::sees_reference);
  Proposal first =
      design_in_one_step({feedback, task.structure, task.options, task.session}, choices);

  Setup tracking = task.setup;
  std::erase_if(tracking.goals, std::not_fn(convex::sees_reference));
  tracking.margins = {};
  tracking.maximize = Maximize::kNothing;
  ControllerStructure fixed_s = task.structure->description();
  for (int k = 0; k < fixed_s.s_terms; ++k) {
    fixed_s.parameters[task.structure->parameters()[k].name] = {.start = first.theta[k],
                                                                .fixed = true};
  }
  const Task rest{tracking, make_structure(fixed_s, tracking), task.options, task.session};
  const Proposal second =
      first.ending == Ending::kInfeasible
          ? first
          : design(rest, ControllerFraction(rest), loop_of(*task.structure, first.theta), 1);

  Proposal whole = judge(task, second.theta);
  // The second step is solved once by design, so its count of iterations is no limit.
  whole.ending = second.ending == Ending::kInfeasible ? second.ending : first.ending;
  whole.trouble = second.trouble.empty() ? first.trouble : second.trouble;
  whole.details = second.details;
  whole.trace = second.trace;
  for (const auto& [name, value] : first.details) {
    whole.details.emplace_back("feedback_" + name, value);
  }
  return whole;
}

std::optional<std::string> refusal(const Task& task) {
  if (std::optional<std::string> why = convex::unsupported(task.setup)) return why;
  const ControllerStructure& description = task.structure->description();
  if (description.type == ControllerType::kTransferFunction && !task.structure->is_linear()) {
    return "the controller's poles are free; method coprime takes that";
  }
  if (std::optional<std::string> why = convex::nonlinearity(*task.structure)) return why;
  if (!read_choices(settings_of(task, "nyquist")).two_step) return std::nullopt;

  const std::vector<LoopGoal>& goals = task.setup.goals;
  if (description.type != ControllerType::kRst || description.t_terms == 0 ||
      std::ranges::none_of(goals, convex::sees_reference)) {
    return "two_step needs an RST controller with t_terms, and a goal on Tyr, Tur or Ter";
  }
  const Margins& margins = task.setup.margins;
  if (std::ranges::all_of(goals, convex::sees_reference) && !margins.modulus && !margins.disk) {
    return "the first of two steps needs a goal or margin that does not involve the reference";
  }
  return std::nullopt;
}

Proposal solve(const Task& task) {
  const Choices choices = read_choices(settings_of(task, "nyquist"));
  return choices.two_step ? design_in_two_steps(task, choices) : design_in_one_step(task, choices);
}

}  // namespace

Method method() {
  return {"nyquist", check_settings, refusal, solve, convex::kTakes, convex::kAdvice};
}

}  // namespace loopwright::internal::nyquist
