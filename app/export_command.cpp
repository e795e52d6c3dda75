#include "export_command.hpp"

#include <algorithm>
#include <cmath>
#include <sstream>

#include "base/paths.hpp"
#include "base/system/numbers.hpp"
#include "base/system/system.hpp"
#include "commands.hpp"
#include "loopwright/export.hpp"
#include "loopwright/json.hpp"

namespace loopwright::app {
namespace {

std::vector<double> limit_values(const std::string& option,
                                 const std::optional<std::string>& text) {
  std::vector<double> values;
  if (!text) return values;
  std::istringstream stream(*text + ",");
  for (std::string part; std::getline(stream >> std::ws, part, ',');) {
    const char* const last = part.data() + part.size();
    const auto [end, error] =
        os::from_chars(part.data() + (part.starts_with('+') ? 1 : 0), last, values.emplace_back());
    if (error != std::errc() || end != last || std::isnan(values.back())) {
      throw InputError(option +
                       " must be a number, or one for each output with commas between, not '" +
                       *text + "'");
    }
  }
  return values;
}

std::map<std::string, std::pair<double, double>> signal_limits(const std::string& text) {
  std::map<std::string, std::pair<double, double>> limits;
  std::istringstream stream(text + ",");
  for (std::string part; std::getline(stream >> std::ws, part, ',');) {
    const std::size_t equals = part.find('=');
    const std::size_t colon = part.find(':', equals);
    if (colon == std::string::npos)
      throw InputError("--limit takes SIGNAL=MIN:MAX, with commas between several, not '" + text +
                       "'");
    limits[part.substr(0, equals)] = {
        limit_values("--limit", part.substr(equals + 1, colon - equals - 1)).front(),
        limit_values("--limit", part.substr(colon + 1)).front()};
  }
  return limits;
}

ExportOptions options_of(const ExportArguments& arguments) {
  if (!arguments.language) throw InputError("give a language with --to: " + language_names());
  if (!arguments.output) throw InputError("give the file to write with -o");
  ExportOptions options;
  options.language = language_named(*arguments.language);
  options.path = *arguments.output;
  options.form = export_form_named(arguments.form.value_or("auto"));
  options.sample_time = arguments.sample_time;
  options.single_precision = arguments.single_precision;
  options.min = limit_values("--min", arguments.min);
  options.max = limit_values("--max", arguments.max);
  if (arguments.limits) options.limits = signal_limits(*arguments.limits);
  options.tracking_time = arguments.tracking_time;
  if (arguments.positive_feedback) options.positive_feedback = true;
  options.force = arguments.force;
  return options;
}

void take_sign(const Problem& problem, ExportOptions& options) {
  if (std::ranges::any_of(problem.plants, [](const Plant& p) { return p.controls > 0; })) {
    options.positive_feedback = true;
  }
}

/// A result may have travelled without its data files. That costs the verification, not the code,
/// and the recorded problem still shows the sign of the feedback.
std::optional<Problem> recorded_problem(const ExportArguments& arguments, ExportOptions& options,
                                        std::vector<std::string>& warnings) {
  try {
    std::optional<Problem> problem = load_result_problem(arguments.result);
    if (!problem) return std::nullopt;
    take_sign(*problem, options);
    problem->plants = read_plant_files(std::move(problem->plants));
    // A model's file can mark it as generalised too.
    take_sign(*problem, options);
    return problem;
  } catch (const InputError& error) {
    warnings.push_back(std::string("The result's own problem cannot be read: ") + error.what());
    return std::nullopt;
  }
}

}  // namespace

int run_export(const ExportArguments& arguments) {
  if (arguments.problem && arguments.no_verify) {
    throw InputError("--problem and --no-verify contradict each other");
  }
  ExportOptions options = options_of(arguments);
  const Result result = load_result(arguments.result);
  std::vector<std::string> warnings;
  std::optional<Problem> problem = arguments.problem
                                       ? load_problem(*arguments.problem)
                                       : recorded_problem(arguments, options, warnings);
  options.verify = !arguments.no_verify;
  if (arguments.no_verify && result.controller.type != "diagram" && !result.controller.schedule)
    problem.reset();
  Export exported = export_controller(result, options, problem);
  exported.warnings.insert(exported.warnings.begin(), warnings.begin(), warnings.end());

  bool is_piped = false;
  for (const ExportedFile& file : exported.files) {
    is_piped |= file.path == "-" || file.path == "/dev/stdout";
    for (const std::string& input : {arguments.result, arguments.problem.value_or("")}) {
      if (!io::is_same_file(file.path, input)) continue;
      throw InputError(Source{file.path}, "this run already uses the file; write to another one");
    }
  }
  save_export(exported);

  const bool refused = !exported.refusal.empty();
  if (refused || !arguments.quiet) {
    os::print(refused || is_piped ? stderr : stdout, summary(exported));
  } else {
    for (const std::string& warning : exported.warnings) {
      os::print(stderr, "Warning: " + printable(warning) + "\n");
    }
  }
  return !refused && exported.status.value_or(Status::kMet) == Status::kMet ? kExitMet
                                                                            : kExitNotMet;
}

}  // namespace loopwright::app
