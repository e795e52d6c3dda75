#pragma once

#include "identify/experiment.hpp"
#include "loopwright/systems.hpp"

/// From time records to a plant with its error. See docs/time-records.md for the method.
namespace loopwright::identification {

struct Identified {
  FrequencyData data;
  double sample_time = 0;
};

/// The experiments are on one plant, with the same signals. Throws `InputError`.
Identified identify(std::vector<Experiment> experiments, const Request& request);

}  // namespace loopwright::identification
