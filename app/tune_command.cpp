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
  auto [problem, defaults] = problem_to_tune(arguments.input, arguments.short_form);
  override_options(arguments, problem.options);
  const auto before = prepare_output(arguments.output, problem, {arguments.input});
  Result result = tune_interactively(problem, arguments.output.quiet);
  result.assumptions.insert(result.assumptions.begin(), defaults.begin(), defaults.end());
  return deliver(arguments.output, problem, result, before);
}

}  // namespace loopwright::app
