#pragma once

#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "loopwright/error.hpp"

/// Time records as they were logged, and what the user has said about them.
namespace loopwright::identification {

struct Signal {
  std::string name;
  std::vector<double> samples;  ///< Finite.
  /// When each was taken, never falling. Empty if the samples are even and start together.
  std::vector<double> times_s;
};

struct Experiment {
  std::vector<Signal> inputs, outputs;
  std::vector<Signal> references;        ///< One for each input, or none.
  std::optional<double> sample_rate_hz;  ///< If its file states it.
  std::optional<double> origin_s;  ///< Of a dated log: the time that counts as 0 for the user.
};

/// The keys of docs/time-records.md.
struct Request {
  Source source;  ///< The file, for errors.
  std::optional<double> sample_rate_hz;
  double from_s = -HUGE_VAL, to_s = HUGE_VAL;
  std::vector<double> input_before;
  std::optional<int> period, segment, skip;
  double confidence = 0.95;
  std::optional<int> integrators;
  int unstable_poles = 0;
};

using Notes = std::vector<std::string>;

}  // namespace loopwright::identification
