#pragma once

#include "problem/blocks/structure.hpp"

namespace loopwright::internal {

/// A controller's integral gain: the smallest singular value of s^order K(s) as s tends to 0. For a
/// PID with a leak, the limit is taken at the leaky pole, so it is ki.
struct IntegralAction {
  int order = 0;  ///< Integrators in series; 0 if there is no integral action.
  Point at;       ///< So close to the pole that the limit is reached.
  Complex scale;  ///< scale * K(at) is the limit.

  [[nodiscard]] double gain(const CMatrix& K) const {
    return lti::smallest_singular_value(scale * K);
  }
};

/// Of a structure's generic member.
IntegralAction integral_action(const Structure& structure, const Setup& setup);
IntegralAction integral_action(const lti::Model& K, const Setup& setup);

}  // namespace loopwright::internal
