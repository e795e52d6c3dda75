#pragma once

#include "problem/blocks/structure.hpp"

namespace loopwright::internal {

/// The weighted map of a goal on the nominal plant, for the measures that add up all frequencies.
/// Data follows its asymptote below its first sample, and fades out above its last.
/// The setup, the plant and the goal must outlive this.
class GoalMap {
 public:
  GoalMap(const Setup& setup, const Scenario& plant, const LoopGoal& goal, Candidate controller);

  [[nodiscard]] Series operator()(const Points& at) const;
  [[nodiscard]] CMatrix operator()(const Point& at) const;
  /// A real s so large that the map is its undelayed feedthrough there.
  [[nodiscard]] Point far_point() const;
  /// The longest delay in it, as far as data tells.
  [[nodiscard]] double delay() const;

  /// The loop at some points, kept for derivatives.
  struct Samples {
    Points points;
    PlantSeries plant;
    ControllerSeries controller;
    std::vector<Series> weights;
    Series map;
  };
  [[nodiscard]] Samples sample(Points at) const;
  /// Adds the derivative of u^H map v at point k by each parameter to `out`.
  void pull_back(const Samples& samples, std::size_t k, const CMatrix& u, const CMatrix& v,
                 const Structure& structure, ValuesView theta, std::span<Complex> out) const;

  const Setup& setup;
  const Scenario& plant;
  const LoopGoal& goal;
  const Candidate controller;
};

/// The plant at rising frequencies. Data fades out above its last sample, since its trend there has
/// no causal phase.
PlantSeries faded_plant(const Scenario& plant, const Points& at, bool with_performance);

/// The declared delay and what the samples hide: the median slope of the phase in their upper half.
double apparent_delay(const Measured& data);

/// Column `index` of the identity.
CMatrix unit_column(int size, int index);

}  // namespace loopwright::internal
