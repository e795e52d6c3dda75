#pragma once

#include "identify/experiment.hpp"

namespace loopwright::identification {

/// Gives every signal strictly rising times, undoing the rounding of a coarse clock, and keeps the
/// samples that the request wants. Returns the usual time between the outputs' samples. Throws
/// `InputError` if the rate is unknown or contradicted, or too little is left.
double settle_times(std::vector<Experiment>& experiments, const Request& request, Notes& notes);

}  // namespace loopwright::identification
