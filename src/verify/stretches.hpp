#pragma once

#include <span>
#include <vector>

#include "problem/setup.hpp"

namespace loopwright::internal {

/// What does not depend on the plant, along a part of a sweep that is short enough to stay in the
/// processor's cache.
struct Stretch {
  std::size_t first = 0;  ///< In the sweep.
  Points points;
  ControllerSeries controller;
  std::vector<std::vector<Series>> weights;  ///< For each of the setup's goals.
};

/// Cuts sweeps into stretches. Plants that were measured at the same frequencies share them.
class Stretches {
 public:
  /// Both must outlive this.
  Stretches(const Setup& setup, const Candidate& controller)
      : setup_(&setup), controller_(&controller) {}

  /// Valid until the next call.
  std::span<const Stretch> along(const std::vector<double>& w);

 private:
  const Setup* setup_;
  const Candidate* controller_;
  std::vector<double> w_;
  std::vector<Stretch> stretches_;
};

}  // namespace loopwright::internal
