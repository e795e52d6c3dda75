#pragma once

#include <optional>
#include <string>

namespace loopwright::app {

struct ExportArguments {
  std::string result;
  std::optional<std::string> language, output, form, problem;
  std::optional<std::string> min, max;  ///< Numbers apart by commas.
  std::optional<std::string> limits;    ///< As "a=-1:1,b=0:inf".
  std::optional<double> sample_time, tracking_time;
  bool single_precision = false;
  bool positive_feedback = false;
  bool no_verify = false;
  bool force = false;
  bool quiet = false;
};

/// Returns the exit status, and throws `InputError` on bad input.
int run_export(const ExportArguments& arguments);

}  // namespace loopwright::app
