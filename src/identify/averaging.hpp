#pragma once

#include "identify/record.hpp"
#include "loopwright/systems.hpp"

namespace loopwright::identification {

/// The response at the excited lines, with coherence and error discs: averaged over the periods
/// that the request gives or the record shows, or by Welch's method if it gives a `segment`. Unset
/// if there is nothing to average.
std::optional<FrequencyData> averaged_estimate(const Record& record, const Request& request);

}  // namespace loopwright::identification
