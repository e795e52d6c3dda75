#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "loopwright/problem.hpp"

namespace loopwright::app {

/// How to read a data file.
struct DataArguments {
  std::optional<std::string> channels;         ///< Rows apart by ";", their entries by ",".
  std::map<std::string, std::string> reading;  ///< By key.

  bool operator==(const DataArguments&) const = default;
};

PlantFile plant_file(const std::string& path, const DataArguments& arguments);

/// The options that stand in for a problem file.
struct ShortForm {
  DataArguments data;
  std::optional<std::string> plant;  ///< A model as text, in place of a file.
  std::optional<std::string> uncertainty, measured, measured_with;
  std::optional<double> delay, sample_time;
  std::optional<int> integrators, unstable_poles;
  bool pid = false;
  bool pi = false;
  bool cascade = false;
  bool setpoint_weights = false;
  std::optional<double> filter, n;
  std::optional<int> notches;
  std::optional<std::string> aim;
  std::optional<double> ms, mt, pm, gm, overshoot, noise_gain;

  bool operator==(const ShortForm&) const = default;
};

Plant plant_of(const std::string& input, const ShortForm& form);

struct StatedProblem {
  Problem problem;
  std::vector<std::string> assumptions;  ///< The defaults that were chosen for the user.
  std::vector<Plant> plants;             ///< With their files read, if that was needed.

  /// The problem with its files read, once for all that follows: identifying a record takes time.
  [[nodiscard]] Problem with_data() const;
};

/// The controller that an option gives, as expressions or as a result file.
ExpressionMatrix controller_expressions(const std::string& given, const std::string& option);
/// No expression ends in .json or .toml, so a mistyped name is reported as a missing file.
bool names_a_file(const std::string& text);

/// A problem file as it is, or a plant file with the goals that the options give.
Problem problem_to_check(const std::string& input, const ShortForm& form);
/// The same, and for a plant file also a controller, an objective and default goals.
StatedProblem problem_to_tune(const std::string& input, const ShortForm& form);

}  // namespace loopwright::app
