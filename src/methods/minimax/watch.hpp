#pragma once

#include "methods/minimax/working_set.hpp"

namespace loopwright::internal::minimax {

/// Stability along a search of a loop that has no poles to compute. Counting encirclements is the
/// dearest part of a step. By the argument principle the count changes by the turns that
/// det(I + L) makes against that of a loop known to be stable, so it is repeated only when the
/// samples do not show those. This serves the search alone; every answer goes to the verifier.
class StabilityWatch {
 public:
  /// `loop` is at the view's frequencies, and `slow` is a point far below them.
  Stability assess(const WorkingSet::View& view, const lti::Model& K, const LoopSeries& loop,
                   const Point& slow);

  /// The effort of the last call, in the units of `Performance::work`.
  [[nodiscard]] double work() const { return work_; }

 private:
  std::vector<Complex> now_;  ///< det(I + L)
  /// Its conjugate reciprocal for the last loop that was counted stable.
  std::vector<Complex> reference_;
  std::ptrdiff_t unstable_poles_ = 0;  ///< Of that loop's controller.
  double work_ = 0;
};

}  // namespace loopwright::internal::minimax
