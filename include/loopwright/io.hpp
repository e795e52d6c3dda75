#pragma once

#include <string>
#include <vector>

#include "loopwright/problem.hpp"
#include "loopwright/result.hpp"

/// Files and text. Readers throw `InputError`. Writers replace their file atomically, take "-" for
/// standard output, and throw `InputError` when they cannot write.
namespace loopwright {

/// Reads a TOML or JSON problem file. Paths in it are relative to the file.
Problem load_problem(const std::string& path);
/// Writes JSON if the path ends in ".json", else TOML.
void save_problem(const Problem& problem, const std::string& path);

/// The plants with each `PlantFile` replaced by what its files hold.
std::vector<Plant> read_plant_files(std::vector<Plant> plants);
/// True if the path or glob names frequency data or a model, and not a problem file.
bool is_plant_file(const std::string& path);

/// Reads a result, or a file with only a controller in it: A, B, C, D, or R, S, T.
Result load_result(const std::string& path);
void save_result(const Result& result, const std::string& path);
std::string to_json(const Result& result);

/// Throws now what a writer would throw for this path after a long run. Changes nothing.
void require_writable(const std::string& path);

/// One expression, or rows of them in array syntax: [["1/s", 0], [0, "2/s"]]. Errors name `origin`.
ExpressionMatrix parse_expressions(const std::string& text, const std::string& origin);

/// The result as text for a terminal.
std::string summary(const Result& result);
/// The text with control characters and invalid UTF-8 replaced, so that a terminal only shows it.
std::string printable(const std::string& text);

}  // namespace loopwright
