#include "commands.hpp"
#include "loopwright/loopwright.hpp"
#include "output.hpp"

namespace loopwright::app {
namespace {

Result check_file(const Problem& problem, const std::string& path) {
  Controller controller = load_result(path).controller;
  const StateSpace& K = controller.feedback;
  if (controller.R.empty() && K.A.empty() && K.D.empty() && controller.type != "diagram") {
    throw InputError(Source{path}, "no controller here; it needs A, B, C and D, or R, S and T");
  }
  // Polynomials in z^-1 are discrete even where the file gives no sample time.
  if (!controller.R.empty() && controller.sample_time == 0) {
    controller.sample_time = problem.sample_time;
  }
  try {
    return check(problem, controller);
  } catch (const InputError& error) {
    if (!error.file().empty()) throw;
    throw InputError(Source{path}, error.cause());
  }
}

}  // namespace

Result check_given(const Problem& problem, const std::string& given, const std::string& option) {
  return names_a_file(given) ? check_file(problem, given)
                             : check(problem, parse_expressions(given, option));
}

int run_check(const CheckArguments& arguments) {
  const Problem problem = problem_to_check(arguments.input, arguments.short_form);
  const std::string& given = arguments.controller;
  if (given.empty() && problem.blocks.empty())
    throw InputError("--controller is required, unless the problem has blocks");
  prepare_output(arguments.output, problem, {arguments.input, given});
  const Problem read = StatedProblem{problem}.with_data();
  const auto before = check_before(arguments.output, read);
  const Result result =
      given.empty() ? check(read, Controller{}) : check_given(read, given, "--controller");
  return deliver(arguments.output, problem, read, result, before);
}

}  // namespace loopwright::app
