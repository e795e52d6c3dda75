#pragma once

#include "identify/record.hpp"
#include "loopwright/systems.hpp"

namespace loopwright::identification {

struct FittedResponse {
  FrequencyData data;  ///< With its `fit`. The table is the response from sample to sample.
  bool under_feedback = false;
};

/// Fits a model to each output. Throws `InputError` if none can be fitted.
FittedResponse fitted_response(const Record& record, const Request& request);

/// Holds a fit against an estimate that assumes no model, and widens its discs wherever they
/// clearly disagree. Returns the largest such difference, as a share of the response.
double cross_check(const FrequencyData& estimate, const std::string& method, FrequencyData& fitted);

}  // namespace loopwright::identification
