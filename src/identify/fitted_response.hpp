#pragma once

#include "identify/record.hpp"
#include "loopwright/systems.hpp"

namespace loopwright::identification {

struct FittedResponse {
  FrequencyData data;  ///< With its `fit`. The table is the response from sample to sample.
  /// The local rational estimate. Empty if feedback would bias it.
  FrequencyData witness;
  /// The largest share of the response by which the two clearly disagree; the discs include it.
  double disagreement = 0;
};

/// Fits a model to each output. Throws `InputError` if none can be fitted.
FittedResponse fitted_response(const Record& record, const Request& request);

}  // namespace loopwright::identification
