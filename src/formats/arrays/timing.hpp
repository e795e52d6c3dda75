#pragma once

#include <optional>
#include <string>
#include <vector>

#include "formats/arrays/workspace.hpp"

/// The time units, sample times and delays that a file states beside its arrays. Each function
/// refuses what is there but cannot be read in just one way.
namespace loopwright::io::arrays {

/// The seconds in the `TimeUnit` of a scope or one around it, or in the key `time_unit`.
std::optional<double> time_unit_around(const Workspace& workspace, size_t scope);
/// The same, but first by the variable's name and the texts that name it.
std::optional<double> time_unit_of(const Workspace& workspace, const Variable& variable);

/// `Ts`, `sample_time` and the like.
bool is_sample_time(const Variable& variable);
/// `dt` and the like, which as often is the step of a simulation.
bool is_time_step(const Variable& variable);
/// A vector named like `t` or `time`, or like `t_y` for the `signal` y.
bool is_time_vector(const Variable& variable, const std::string& signal = "");

struct SampleTime {
  const Variable* variable = nullptr;  ///< Null if the file has none.
  double seconds = 0;  ///< 0 is continuous; negative is sampled, at an unknown rate.
};

/// Of variables that must agree. One without a unit is in seconds, as in MATLAB.
SampleTime sample_time_in(const Workspace& workspace, const Variables& variables);

/// The seconds from each input to each output that `InputDelay`, `OutputDelay` and `IODelay` add up
/// to, for the system in `scope`. As in MATLAB, those of a sampled system count samples.
Matrix stated_delays(const Workspace& workspace, size_t scope, size_t outputs, size_t inputs,
                     const SampleTime& sample_time, std::vector<std::string>& notes);

}  // namespace loopwright::io::arrays
