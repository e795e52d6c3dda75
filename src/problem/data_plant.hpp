#pragma once

#include "problem/scenario.hpp"

namespace loopwright::internal {

/// Makes `result` the plant that the data stands for: its samples or the model fitted to its
/// record, with their error. `plant` has what the user said about it.
void add_data(FrequencyData data, const Plant& plant, double T, Scenario& result);

}  // namespace loopwright::internal
