#include "output.hpp"

#include <cerrno>

#include "base/paths.hpp"
#include "base/system/system.hpp"
#include "loopwright/comparison.hpp"
#include "loopwright/json.hpp"
#include "loopwright/loopwright.hpp"
#include "loopwright/report.hpp"

namespace loopwright::app {

bool is_standard_output(const std::optional<std::string>& path) {
  return path == "-" || path == "/dev/stdout";
}

void require_free(const std::string& path, const std::vector<std::string>& used) {
  require_writable(path);
  for (const std::string& other : used) {
    if (!io::is_same_file(path, other)) continue;
    throw InputError(Source{path}, "this run already uses the file; write to another one");
  }
}

bool print(const std::string& text, bool taken) {
  return os::print(taken ? stderr : stdout, text) || errno == EPIPE;
}

void prepare_output(const OutputArguments& output, const Problem& problem,
                    std::vector<std::string> inputs) {
  if (output.before) inputs.push_back(*output.before);
  for (const Plant& plant : problem.plants) {
    const auto* file = std::get_if<PlantFile>(&plant.model);
    if (file == nullptr) continue;
    inputs.push_back(file->path);
    const auto other = file->reading.values.find("input_file");
    if (other == file->reading.values.end()) continue;
    if (const auto* path = std::get_if<std::string>(&other->second.value)) inputs.push_back(*path);
  }
  for (const auto& path : {output.save_problem, output.json, output.report}) {
    if (!path) continue;
    require_free(*path, inputs);
    inputs.push_back(*path);
  }
  if (output.save_problem) save_problem(problem, *output.save_problem);
}

std::optional<Result> check_before(const OutputArguments& output, const Problem& problem) {
  if (output.before) return check_given(problem, *output.before, "--before");
  for (const Plant& plant : problem.plants) {
    if (!plant.measured_with.empty()) return check(problem, plant.measured_with);
  }
  return std::nullopt;
}

int deliver(const OutputArguments& output, const Problem& problem, const Problem& read,
            const Result& result, const std::optional<Result>& before) {
  const bool taken = is_standard_output(output.json) || is_standard_output(output.save_problem) ||
                     is_standard_output(output.report);
  const bool printed =
      output.quiet ||
      print(summary(result) + (before && result.is_proposal() ? comparison(*before, result) : ""),
            taken);
  if (output.json) save_result(result, *output.json, problem);
  if (output.report) save_report(read, result, *output.report, before ? &*before : nullptr);
  if (!printed) throw InputError("cannot write the summary");
  return result.status == Status::kMet ? kExitMet : kExitNotMet;
}

}  // namespace loopwright::app
