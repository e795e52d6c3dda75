#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "problem/blocks/structure.hpp"

/// A search minimises the largest of many smooth functions, the soft rows, while the hard
/// rows stay at or below zero. Rows are logarithms or ratios, so they have no units.
namespace loopwright::internal {

/// A hard row counts as met up to this; the rows aim inside the user's limits by as much.
inline constexpr double kRowTolerance = 1e-6;
/// Of the logarithm whose zero is a crossing: rows are then smooth to far within their tolerance.
inline constexpr double kRootAccuracy = 1e-11;

/// What a row measures, and where: enough to find it again after a step.
struct ActivePoint {
  enum class Kind : std::uint8_t {
    kSample,        ///< A goal at a fixed frequency.
    kPeak,          ///< A goal at a local maximum.
    kCut,           ///< A goal at a fixed frequency and along a fixed direction.
    kPhaseMargin,   ///< At a gain crossover.
    kGainMargin,    ///< At a phase crossover.
    kNearMiss,      ///< Where a new crossover is about to appear.
    kBandwidth,     ///< The first gain crossover, or a dip below it.
    kLoopGain,      ///< At the ends of data, and the cap on all gain.
    kIntegralGain,  ///< As the objective, or its floor.
    kPole,          ///< A closed-loop pole's distance from the boundary.
    kOwn,           ///< Whatever its requirement makes of `index` and `where`.
    kConstant
  };

  Kind kind = Kind::kConstant;
  bool hard = false;
  bool refined = false;  ///< A peak that was located between the samples, and moves with a step.
  int plant = 0;         ///< In the working set.
  int index = 0;         ///< The goal, loop channel or guard.
  Complex where;         ///< jw, or a pole.
  double value = 0;
  double spacing = 0;     ///< Of a pole, from the nearest other one.
  double multiplier = 0;  ///< In the last step, for a site that is `Descent::binding`.
  /// For a goal, the right singular vector that this row follows. Empty: the largest.
  CMatrix direction;
  /// For the other kinds, the gradient is Re sum_ij weights_ij dK_ij at `at`.
  Point at;
  CMatrix weights;
  std::function<Values()> gradient;  ///< In their place, for a row that rests on many points.
  int requirement = -1;  ///< Whose row it is; -1 for a peak or one of the search's own guards.

  [[nodiscard]] bool is_goal() const {
    return kind == Kind::kSample || kind == Kind::kPeak || kind == Kind::kCut;
  }
};

/// All rows at one point.
struct Evaluation {
  Values theta;
  bool admissible = false;             ///< A step may end here: the loop is stable.
  double objective = -lti::kInfinity;  ///< The largest soft row.
  double violation = 0;                ///< The largest hard row, or 0.
  std::vector<ActivePoint> sites;
  double work = 0;  ///< What the requirements spent beyond the sweep, in about microseconds.

  void add(ActivePoint site) {
    double& worst = site.hard ? violation : objective;
    if (std::isnan(site.value)) admissible = false;
    worst = std::max(worst, site.value);
    sites.push_back(std::move(site));
  }
};

struct Row {
  ActivePoint site;
  Values gradient;  ///< By each parameter.
};

/// The row of a site that carries its own `weights` or `gradient`.
Row direct_row(const Structure& structure, ValuesView theta, const ActivePoint& site);

/// The site of the same kind, plant and index that is nearest to `site`, or null.
const ActivePoint* nearest_site(const ActivePoint& site, const Evaluation& among);

/// Appends the real and imaginary parts of a complex gradient, scaled, to a metric.
void add_to_metric(const Structure& structure, ValuesView theta, const Point& at,
                   const ControllerSample& weights, double scale, std::vector<Values>& metric);

/// A unit column of pseudo-random direction.
CMatrix random_direction(int size, Random& random);

}  // namespace loopwright::internal
