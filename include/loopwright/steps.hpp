#pragma once

#include <string>
#include <vector>

#include "loopwright/result.hpp"

namespace loopwright {

/// Signals after a unit step on each channel in turn: signal i after a step on channel j, at
/// `time_s[k]`, is `values[i][j][k]`. Empty if it could not be computed.
struct StepResponse {
  std::vector<double> time_s;
  std::vector<std::vector<std::vector<double>>> values;
};

/// One plant's loop in time, with exact delays.
struct LoopSteps {
  std::string plant;
  StepResponse setpoint;   ///< The output after a step of the reference.
  StepResponse effort;     ///< The control signal after the same.
  StepResponse load;       ///< The output after a step at the plant's input.
  bool estimated = false;  ///< From frequency data, by inverse transform.
  std::string note;        ///< Why any is left out.
};

/// One for each plant.
std::vector<LoopSteps> step_responses(const Problem& problem, const Controller& controller);

}  // namespace loopwright
