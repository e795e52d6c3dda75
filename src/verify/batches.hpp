#pragma once

#include <span>
#include <vector>

#include "problem/setup.hpp"

namespace loopwright::internal {

/// What does not depend on the plant, along a part of a sweep that is short enough to stay in the
/// processor's cache.
struct Batch {
  std::size_t first = 0;  ///< In the sweep.
  Points points;
  ControllerSeries controller;
  std::vector<std::vector<Series>> weights;  ///< For each of the setup's goals.
};

/// Cuts sweeps into batches. Plants that were measured at the same frequencies share them.
class Batches {
 public:
  /// Both must outlive this.
  Batches(const Setup& setup, const Candidate& controller)
      : setup_(&setup), controller_(&controller) {}

  /// Valid until the next call.
  std::span<const Batch> along(const std::vector<double>& w);

 private:
  const Setup* setup_;
  const Candidate* controller_;
  std::vector<double> w_;
  std::vector<Batch> batches_;
};

}  // namespace loopwright::internal
