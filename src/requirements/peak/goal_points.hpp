#pragma once

#include "requirements/curve.hpp"

namespace loopwright::internal {

/// How far below the largest row, in logarithms, a sample is still kept.
inline constexpr double kSampleReach = 0.25;

/// One goal's gain along one curve.
struct GoalCurve {
  const Curve* curve = nullptr;
  int goal = 0;
  bool hard = false;
  double log_limit = 0;
  std::span<const double> w;  ///< Within the goal's band.
  std::span<const double> gains;
};

/// Adds the `budget` highest peaks, located exactly on models, and about as many of the high
/// samples between them, at a stride. A cut brings back any that turns out to matter.
void add_goal_sites(std::span<const GoalCurve> curves, std::size_t budget, Evaluation& out);

}  // namespace loopwright::internal
