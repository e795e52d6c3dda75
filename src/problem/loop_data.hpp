#pragma once

#include "loopwright/problem.hpp"
#include "lti/model.hpp"

/// Data that was measured on a running loop, and the plant behind it.
namespace loopwright::internal {

/// The plant's `measured_with`; with a sample time, `s` stands for Tustin's rule.
lti::Model old_controller(const Plant& plant, double T);

/// The response of G, with its error, from valid data of whatever the plant's `measured` says.
FrequencyData as_plant_data(FrequencyData data, const Plant& plant, double T);

}  // namespace loopwright::internal
