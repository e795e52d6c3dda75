#pragma once

#include <algorithm>
#include <map>

#include "problem/integral.hpp"
#include "requirements/rows.hpp"

namespace loopwright::internal {

/// How a search corrects its quick estimate of one goal on one plant.
struct Calibration {
  double bias = 0;     ///< Added to the rows.
  int refinement = 0;  ///< Each step doubles the effort.
};
using Calibrations = std::map<std::pair<const Scenario*, std::size_t>, Calibration>;

/// What stays the same through a search.
struct SearchSpace {
  const Setup& setup;
  const Structure& structure;
  std::span<const LoopGoal> goals;  ///< The gains whose peaks are held, the setup's goals first.
  Band band;                        ///< Of the features.
  IntegralAction integral;
  const Calibrations& calibrations;
};

/// A scenario at the frequencies on which a search runs.
struct SampledScenario {
  const Scenario* plant = nullptr;
  std::vector<double> w;  ///< Rising.
  Points points;
  PlantSeries series;
  std::vector<std::vector<Series>> weights;  ///< For each of `SearchSpace::goals`.
};

/// One plant's loop under one controller: samples along the frequency axis, and the means to
/// evaluate it between them. Its arguments must outlive it.
class Curve {
 public:
  Curve(const SearchSpace& search, const SampledScenario& sampled, int view, ValuesView values,
        const Candidate& controller);
  Curve(const Curve&) = delete;
  Curve& operator=(const Curve&) = delete;

  [[nodiscard]] const Candidate& controller() const { return *controller_; }
  /// The closed loop's, as values of x; empty if it has no realisation.
  [[nodiscard]] const std::vector<Complex>& poles() const { return poles_; }
  [[nodiscard]] Calibration calibration(std::size_t goal) const {
    const auto found = space.calibrations.find({&plant, goal});
    return found == space.calibrations.end() ? Calibration{} : found->second;
  }
  /// The loop at the working set's own frequencies.
  [[nodiscard]] const LoopSeries& fixed_loop() const { return fixed_loop_; }
  /// Completes the samples with the frequencies that move with the controller: resonances that the
  /// fixed ones would miss. `poles` are the closed loop's, if they are known.
  void add_moving_samples(std::vector<Complex> poles);

  [[nodiscard]] std::span<const double> frequencies() const { return w_; }
  /// A goal's gain at each of those; it means nothing outside the goal's band.
  void gains(std::size_t goal, std::vector<double>& out) const;
  /// f(loop) at sample k.
  template <typename Function>
  [[nodiscard]] auto at_sample(std::size_t k, const Function& f) const {
    const auto moved =
        static_cast<std::size_t>(std::ranges::lower_bound(places_, k) - places_.begin());
    const bool moves = moved < places_.size() && places_[moved] == k;
    return moves ? moving_loop_->at(moved, f) : fixed_loop_.at(k - moved, f);
  }
  /// A goal's gain on a model at any frequencies.
  void gains_at(std::size_t goal, std::span<const double> w, std::span<double> out) const;

  /// f(loop, point) at any frequency.
  template <typename Function>
  [[nodiscard]] auto at(double w, const Function& f) const {
    const Point point = setup.point(w);
    const PlantSample plant_sample = plant.sample(point);
    const ControllerSample controller = structure.response(theta, point);
    return f(Loop(plant_sample, controller), point);
  }

  [[nodiscard]] ActivePoint site(ActivePoint::Kind kind, bool hard, int index, double w,
                                 double value) const {
    ActivePoint made;
    made.kind = kind;
    made.hard = hard;
    made.plant = plant_index;
    made.index = index;
    made.where = {0, w};
    made.value = value;
    return made;
  }

  const SearchSpace& space;
  const Setup& setup;
  const Structure& structure;
  const ValuesView theta;
  const Scenario& plant;
  const int plant_index;  ///< In the working set.

 private:
  const SampledScenario* view_;
  const Candidate* controller_;
  std::vector<Complex> poles_;
  ControllerSeries fixed_controller_;
  LoopSeries fixed_loop_;
  std::span<const double> w_;
  std::vector<double> merged_;       ///< What `w_` refers to once some samples move.
  std::vector<std::size_t> places_;  ///< Of the moving samples in `w_`.
  Points moving_points_;
  PlantSeries moving_plant_;
  ControllerSeries moving_controller_;
  std::optional<LoopSeries> moving_loop_;
};

/// The logarithm of a largest or smallest singular value; its derivative is
/// Re sum_ij weights_ij dK_ij.
struct LogGain {
  double value = 0;
  CMatrix weights;
};
LogGain log_singular_value(const CMatrix& K, bool largest);
/// Of the smaller of G K and K G.
LogGain log_gain(const CMatrix& G, const CMatrix& K, bool largest);

/// `ActivePoint::gradient` for Re(slope log L), where L is a scalar route.
std::function<Values()> log_gradient(const Curve& curve, const Route& L, double w, Complex slope);

/// The soft row -log(integral gain).
ActivePoint integral_gain_site(const SearchSpace& space, ValuesView theta);

/// `site` with its value raised by `slope` times the logarithm of a gain of the loop with this G.
ActivePoint gain_site(const Curve& curve, ActivePoint site, const CMatrix& G, bool largest,
                      double slope);

}  // namespace loopwright::internal
