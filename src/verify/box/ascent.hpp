#pragma once

#include <functional>
#include <span>
#include <vector>

namespace loopwright::internal {

struct Summit {
  std::vector<double> at;
  double value = 0;
};

struct Strides {
  double first = 0;
  double last = 0;  ///< Each is a quarter of the one before, down to this.
  double gain = 0;  ///< A sweep that gains less ends a stride.
};

/// A local maximum in the unit cube, by a pattern search with parabolic steps. It needs no
/// derivative, and stops at once where the function is infinite.
Summit ascend(const std::function<double(std::span<const double>)>& f, Summit start,
              Strides strides);

}  // namespace loopwright::internal
