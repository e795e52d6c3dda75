#pragma once

#include <functional>

#include "identify/record.hpp"
#include "loopwright/systems.hpp"
#include "numeric/cmatrix.hpp"

namespace loopwright::identification {

/// The local rational method, on the record's longest segment: over a few neighbouring bins of its
/// transform, the response and the transient are ratios of quadratics. It needs no window and
/// assumes no order, but tells nothing where the input's spectrum is as smooth as a transient's, as
/// a step's is. With references, it is unbiased under feedback.
///
/// Holds only the frequencies from the first to the last at which it shows the plant; perhaps none.
///
/// If the outputs are a model's residuals, `known` is its response at a frequency in rad/s, and is
/// added. The method then has much less to follow, and hardly any bias.
FrequencyData local_rational_estimate(const Record& record, double confidence,
                                      const std::function<lti::CMatrix(double)>& known = {});

}  // namespace loopwright::identification
