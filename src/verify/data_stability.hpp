#pragma once

#include "verify/stability.hpp"

namespace loopwright::internal {

/// The argument principle on the interpolated and extended data. Each thing that the data leaves
/// open widens the count of unstable poles to a range; the verdict is `kStable` only if there is no
/// such thing, and `kUnstable` only if the whole range is positive.
Stability assess_data(const Measured& plant, const lti::Model& K, bool may_drift = false);

}  // namespace loopwright::internal
