#pragma once

#include <string>

namespace loopwright::internal {

/// "62.83 rad/s (10 Hz)".
std::string describe_frequency(double w);
/// "the closed loop has 2 unstable poles".
std::string describe_unstable_poles(int count);
/// Why a matrix loop cannot be judged when its determinant is rounding error.
std::string describe_lost_channel();

}  // namespace loopwright::internal
