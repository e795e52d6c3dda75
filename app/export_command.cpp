#include "export_command.hpp"

#include <charconv>
#include <cmath>
#include <cstdio>
#include <filesystem>
#include <sstream>

#include "commands.hpp"
#include "loopwright/export.hpp"
#include "loopwright/io.hpp"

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
        std::from_chars(part.data() + (part.starts_with('+') ? 1 : 0), last, values.emplace_back());
    if (error != std::errc() || end != last || std::isnan(values.back())) {
      throw InputError(option +
                       " must be a number, or one for each output with commas between, not '" +
                       *text + "'");
    }
  }
  return values;
}

ExportOptions options_of(const ExportArguments& arguments) {
  if (!arguments.language) throw InputError("give a language with --to: c, matlab, python or st");
  if (!arguments.output) throw InputError("give the file to write with -o");
  ExportOptions options;
  options.language = language_named(*arguments.language);
  options.path = *arguments.output;
  options.form = export_form_named(arguments.form.value_or("auto"));
  options.sample_time = arguments.sample_time;
  options.single_precision = arguments.single_precision;
  options.min = limit_values("--min", arguments.min);
  options.max = limit_values("--max", arguments.max);
  options.tracking_time = arguments.tracking_time;
  if (arguments.positive_feedback) options.positive_feedback = true;
  options.force = arguments.force;
  return options;
}

}  // namespace

int run_export(const ExportArguments& arguments) {
  const ExportOptions options = options_of(arguments);
  const Result result = load_result(arguments.result);
  std::optional<Problem> problem;
  if (arguments.problem) problem = load_problem(*arguments.problem);
  const Export exported = export_controller(result, options, problem);

  bool is_piped = false;
  for (const ExportedFile& file : exported.files) {
    is_piped |= file.path == "-" || file.path == "/dev/stdout";
    for (const std::string& input : {arguments.result, arguments.problem.value_or("")}) {
      std::error_code error;
      if (!std::filesystem::equivalent(file.path, input, error)) continue;
      throw InputError(Source{file.path}, "this run already uses the file; write to another one");
    }
  }
  save_export(exported);

  const bool refused = !exported.refusal.empty();
  if (refused || !arguments.quiet) {
    std::fputs(summary(exported).c_str(), refused || is_piped ? stderr : stdout);
  }
  return !refused && exported.status.value_or(Status::kMet) == Status::kMet ? kExitMet
                                                                            : kExitNotMet;
}

}  // namespace loopwright::app
