#pragma once

#include <optional>

#include "problem/peaks.hpp"
#include "problem/setup.hpp"

namespace loopwright::internal {

/// One plant under one controller, at any frequency. All three arguments must outlive it.
class ClosedLoop {
 public:
  ClosedLoop(const Setup& setup, const Scenario& plant, const Candidate& controller);

  [[nodiscard]] const Scenario& plant() const { return *plant_; }
  [[nodiscard]] const lti::Model& K() const { return controller_->K; }

  /// Calls `use(point, loop)`. Tzw is there only if `with_performance`.
  template <typename Use>
  auto at(double w, bool with_performance, const Use& use) const {
    const Point point = Point::at_frequency(w, sample_time_);
    const PlantSample plant =
        with_performance ? performance_sample(point) : plant_->sample(point, false);
    const ControllerSample controller = controller_->sample(point);
    return use(point, Loop(plant, controller));
  }

  /// The plant at many points, for a `LoopSeries`.
  [[nodiscard]] PlantSeries plant_at(const Points& at, bool with_performance) const;
  [[nodiscard]] const Candidate& controller() const { return *controller_; }

  /// True if the goal's gain still rises with that of an improper controller, far above `band`.
  [[nodiscard]] bool shows_ideal_derivative(const LoopGoal& goal, Band band) const;

  /// The search for a goal's peak. It refers to this loop and to the goal.
  [[nodiscard]] PeakSearch search(const LoopGoal& goal) const;

 private:
  [[nodiscard]] PlantSample performance_sample(const Point& at) const;

  const Scenario* plant_;
  const Candidate* controller_;
  double sample_time_;
  std::optional<lti::Model> Tzw_;  ///< From the closed-loop realisation, where nothing cancels.
};

bool uses(const LoopGoal& goal, Map map);
double goal_gain(const LoopGoal& goal, const Point& at, const Loop& loop);

}  // namespace loopwright::internal
