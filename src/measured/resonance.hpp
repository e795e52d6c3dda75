#pragma once

#include <cstddef>
#include <vector>

#include "measured/curve.hpp"

namespace loopwright::internal {

/// A resonance that falls between two samples and shows only by its skirts. Near it the response is
/// a smooth background plus residue / (w - frequency - j decay).
struct NarrowResonance {
  std::size_t first = 0, last = 0;  ///< The samples between which interpolation misses it.
  double frequency = 0;
  double decay = 0;          ///< Minus the real part of the pole.
  double pole_error = 0;     ///< A bound on the error of `frequency` and `decay`, in rad/s.
  lti::CMatrix residue;      ///< Of rank one.
  double residue_error = 0;  ///< Relative.
};

/// In rising order, on stretches that do not overlap. A resonance is reported only if two fits on
/// different samples agree on its pole and its skirts stand well above the noise around it.
std::vector<NarrowResonance> find_narrow_resonances(const SampledCurve& curve);

}  // namespace loopwright::internal
