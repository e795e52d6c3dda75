#pragma once

#include <tuple>

#include "verify/verify.hpp"

namespace loopwright::internal {

/// At most 1 within the limit: value / limit, or its inverse for a minimum. A limit of 0 has no
/// scale, so there it is 1 and the excess.
double limit_ratio(double value, double limit, bool is_minimum);

/// The logarithm of what is minimised: 1 / the maximised figure, gamma, or else the worst ratio.
double cost_of(const Verification& verification);

/// The one order of answers; lower is better. Met beats unmet beats inconclusive beats unstable;
/// then fewer plants that fail; then the lower cost if met, and else the lower worst ratio.
std::tuple<int, long, double> rank_of(const Verification& verification);

}  // namespace loopwright::internal
