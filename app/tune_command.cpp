#include "commands.hpp"
#include "loopwright/loopwright.hpp"
#include "output.hpp"
#include "terminal.hpp"

namespace loopwright::app {
namespace {

Result tune_interactively(const Problem& problem, bool quiet) {
  ProgressLine line;
  Options options = problem.options;
  options.interrupted = catch_interrupt();
  if (!quiet) options.progress = [&line](const Progress& progress) { line.show(progress); };
  return tune(problem, options);
}

}  // namespace

void override_options(const TuneArguments& arguments, Options& options) {
  if (arguments.method) {
    options.method = *arguments.method;
    // A complaint about this method must not point at the file's own.
    options.source.key_lines["method"] = 0;
  }
  if (arguments.seed) options.seed = *arguments.seed;
  if (arguments.starts) options.starts = *arguments.starts;
  if (arguments.threads) options.threads = *arguments.threads;
  if (arguments.time_limit_s) options.time_limit_s = arguments.time_limit_s;
  if (arguments.target) options.target = arguments.target;
  options.prove = options.prove || arguments.prove;
}

int run_tune(const TuneArguments& arguments) {
  StatedProblem stated = problem_to_tune(arguments.input, arguments.short_form);
  override_options(arguments, stated.problem.options);
  prepare_output(arguments.output, stated.problem, {arguments.input});
  // Data that only the tuner needs is read there, and so held once.
  const bool is_shared = arguments.output.report || arguments.output.before;
  const Problem read = is_shared || !stated.plants.empty() ? stated.with_data() : stated.problem;
  const auto before = check_before(arguments.output, read);
  Result result = tune_interactively(read, arguments.output.quiet);
  const std::vector<std::string>& defaults = stated.assumptions;
  result.assumptions.insert(result.assumptions.begin(), defaults.begin(), defaults.end());
  return deliver(arguments.output, stated.problem, read, result, before);
}

}  // namespace loopwright::app
