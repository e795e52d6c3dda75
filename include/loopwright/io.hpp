#pragma once

#include <string>
#include <vector>

#include "loopwright/problem.hpp"
#include "loopwright/result.hpp"

/// Files and text. Readers throw `InputError`; writers replace their file atomically.
namespace loopwright {

/// Reads a TOML or JSON problem file. Paths in it are relative to the file.
Problem load_problem(const std::string& path);
/// Writes JSON if the path ends in ".json", else TOML.
void save_problem(const Problem& problem, const std::string& path);

/// The plants with each `PlantFile` replaced by what its files hold.
std::vector<Plant> read_plant_files(std::vector<Plant> plants);

Result load_result(const std::string& path);
void save_result(const Result& result, const std::string& path);
std::string to_json(const Result& result);

/// The result as text for a terminal.
std::string summary(const Result& result);

}  // namespace loopwright
