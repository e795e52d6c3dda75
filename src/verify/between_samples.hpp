#pragma once

#include <vector>

#include "lti/model.hpp"
#include "measured/between_samples.hpp"
#include "verify/winding.hpp"

namespace loopwright::internal {

/// How many unstable closed-loop poles the interpolated curve misses at a narrow resonance, over
/// the dampings and residues that fit the samples. Negative if it shows poles that are not there.
struct MissedPoles {
  int least = 0, most = 0;
};
MissedPoles missed_poles(const Measured& plant, const NarrowResonance& resonance,
                         const WindingLoop& interpolated, const Contour& contour);

}  // namespace loopwright::internal
