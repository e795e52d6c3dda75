#pragma once

#include <optional>
#include <string>

#include "problem/setup.hpp"

namespace loopwright::internal::bounds {

/// What no controller at all gets a goal's peak under, and the reason.
struct Floor {
  double value = 0;
  std::string cause;
};

/// For a SISO model. Every stable loop has S = 1 at each unstable zero and S = 0 at each unstable
/// pole, so by the maximum modulus principle |W S| somewhere reaches |W| at such a zero, times a
/// factor for each such pole; and likewise T at a pole, with the zeros and the delay.
std::optional<Floor> interpolation_floor(const Scenario& plant, const LoopGoal& goal, double T);

}  // namespace loopwright::internal::bounds
