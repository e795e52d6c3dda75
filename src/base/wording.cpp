#include "base/wording.hpp"

#include <fmt/format.h>

#include <numbers>

namespace loopwright::internal {

std::string describe_frequency(double w) {
  return fmt::format("{:.4g} rad/s ({:.4g} Hz)", w, w / (2 * std::numbers::pi));
}

std::string describe_unstable_poles(int count) {
  return fmt::format("the closed loop has {} unstable or marginal pole{}", count,
                     count == 1 ? "" : "s");
}

std::string describe_lost_channel() {
  return "at low frequency the loop gain is so much higher in one direction than in another that "
         "rounding hides the lower; decouple the channels, or use fewer integrators";
}

}  // namespace loopwright::internal
