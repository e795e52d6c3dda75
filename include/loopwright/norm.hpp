#pragma once

#include "loopwright/systems.hpp"

namespace loopwright {

/// The peak over frequency of a system's largest singular value.
struct Norm {
  double value = 0;            ///< Infinite unless the system is stable.
  double frequency_rad_s = 0;  ///< Of the peak; may be 0 or infinite. Not a number if unstable.
};

/// The H-infinity norm, by the verifier's own search. With a `sample_time` the system is discrete.
Norm hinf_norm(const StateSpace& system, double sample_time = 0);

}  // namespace loopwright
