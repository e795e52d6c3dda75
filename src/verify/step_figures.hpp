#pragma once

#include "verify/verify.hpp"

namespace loopwright::internal {

/// Fills in the plants' `setpoint_step`, `load_step` and `step_note`.
void add_step_figures(const Setup& setup, const Candidate& controller,
                      std::vector<PlantVerification>& plants, const ForEach& for_each);

}  // namespace loopwright::internal
