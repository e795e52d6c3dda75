#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "problem/stability.hpp"

namespace loopwright::internal {

/// Internal stability of the loop u = -K y, hidden modes included; a pole on the boundary is
/// unstable.
Stability assess_stability(const Scenario& plant, const lti::Model& K);

/// For a search's inner loop, on two models that have realisations: the same, but it takes the
/// eigenvalues on trust unless one is within rounding of the boundary, and may give no reason.
Stability estimate_stability(const lti::Model& G, const lti::Model& K);

}  // namespace loopwright::internal
