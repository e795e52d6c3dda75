#pragma once

#include "requirements/rows.hpp"

namespace loopwright::internal {

/// One goal at one frequency of one loop.
struct GoalPoint {
  const Structure& structure;
  ValuesView theta;
  const LoopGoal& goal;
  const Loop& loop;
  const Point& at;
  std::span<const CMatrix> weights;
  double log_limit = 0;  ///< A row is log(gain) less this.
};

/// Appends the row of the largest singular value. It also appends those of the next ones whose rows
/// are at least `least` and, at a peak, of mixtures of their vectors, which together outline the
/// kink at which they meet.
void add_goal_rows(const GoalPoint& point, const ActivePoint& site, double least,
                   std::vector<Row>& rows);

/// The right singular vector of the largest singular value; or, for a gain that is a bound by mu,
/// the worst perturbation.
CMatrix worst_direction(const GoalPoint& point);

/// The row along the direction that `site` had: as it was for a cut, else turned with the leading
/// singular subspace.
Row follow_goal_row(const GoalPoint& point, const ActivePoint& site);

/// Appends the change of the weighted maps, relative to `level`, along `probes` random directions.
void add_goal_metric(const GoalPoint& point, double level, int probes, Random& random,
                     std::vector<Values>& metric);

}  // namespace loopwright::internal
