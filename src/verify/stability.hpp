#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "problem/stability.hpp"

namespace loopwright::internal {

/// Internal stability of the loop u = -K y, hidden modes included; a pole on the boundary is
/// unstable, but for one at s = 0 if the plant `may_drift`.
Stability assess_stability(const Scenario& plant, const lti::Model& K);

/// For a search's inner loop, on two models that have realisations: the same, but it takes the
/// eigenvalues on trust unless one is within rounding of the boundary, and may give no reason.
Stability estimate_stability(const lti::Model& G, const lti::Model& K, bool may_drift = false);

/// Whether K is stable on its own, integrators aside; also if it has an inner loop, whose poles
/// `K.poles()` does not list.
Stability assess_controller(const lti::Model& K);

}  // namespace loopwright::internal
