#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "loopwright/io.hpp"

/// Problems and results as JSON text, with the keys of their files.
namespace loopwright {

/// Paths in the text are relative to the working folder. Errors name no file. For speed, a list of
/// numbers may be given as {"float64": "..."}, with the 16 hexadecimal digits of each one's bits.
Problem parse_problem(const std::string& json);
/// The same, where {"float64": k} may also stand for entry k of `lists`.
Problem parse_problem_with_lists(const std::string& json,
                                 const std::vector<std::span<const double>>& lists);
/// Paths are written whole.
std::string to_json(const Problem& problem);

/// A table of numbers, texts and lists of them.
Settings parse_settings(const std::string& json);
/// As the key `data` of a plant.
std::string to_json(const FrequencyData& data);

/// A result, or only a controller.
Result parse_result(const std::string& json);

/// Also records the problem, unless it holds much data inline, so that an export can be verified.
void save_result(const Result& result, const std::string& path, const Problem& problem);
/// The problem that a result file records, if it does.
std::optional<Problem> load_result_problem(const std::string& path);

}  // namespace loopwright
