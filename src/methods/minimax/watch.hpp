#pragma once

#include "methods/minimax/working_set.hpp"

namespace loopwright::internal::minimax {

/// Stability of one plant's loop along a search. Counting encirclements is the dearest part of a
/// step, and most steps are small. By Rouche's theorem the count stays as it was while det(I + L)
/// changes by less than its own size, so it is repeated only when the samples show more than that.
/// This serves the search alone; every answer goes to the verifier.
class StabilityWatch {
 public:
  /// `controller` holds K at each node of the working set, and `slow` is a point far below them.
  Stability assess(const WorkingSet::View& view, const lti::Model& K,
                   const std::vector<ControllerSample>& controller, const Point& slow);

  /// The effort of the last call, in about microseconds.
  [[nodiscard]] double work() const { return work_; }

 private:
  std::vector<Complex> counted_;       ///< det(I + L) of the last loop that was counted stable.
  std::ptrdiff_t unstable_poles_ = 0;  ///< Of its controller.
  double work_ = 0;
};

}  // namespace loopwright::internal::minimax
