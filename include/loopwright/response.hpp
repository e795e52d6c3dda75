#pragma once

#include <string>
#include <vector>

#include "loopwright/result.hpp"

namespace loopwright {

/// One plant's loop along the frequency axis.
struct LoopResponse {
  std::string plant;
  FrequencyData G;  ///< For a generalised plant, -P22. With error discs if the data has them.
  FrequencyData K;  ///< At the same frequencies.
  /// Each goal's gain at those frequencies; NaN outside its band.
  std::vector<std::vector<double>> goals;
  /// For a diagram, the gain of each of `Result::loops` at those frequencies.
  std::vector<FrequencyData> loops;
};

/// For plots: at the samples of data, and for a model at frequencies that resolve every resonance
/// and include each goal's peaks.
std::vector<LoopResponse> loop_responses(const Problem& problem, const Controller& controller);

}  // namespace loopwright
