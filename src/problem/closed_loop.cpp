#include "problem/closed_loop.hpp"

#include <algorithm>
#include <cmath>

#include "lti/realisation.hpp"

namespace loopwright::internal {
namespace {

/// Rounding leaves a pole on the axis with up to this damping.
constexpr double kUndamped = 1e-10;

/// A map that has fallen to this share of the terms that it is the difference of has only seven
/// digits left.
constexpr double kCancellation = 1e-9;

void add_undamped(const std::vector<Complex>& features, std::vector<double>& frequencies) {
  for (const Complex s : features) {
    if (std::abs(s.real()) < kUndamped * s.imag()) frequencies.push_back(s.imag());
  }
}

}  // namespace

bool uses(const LoopGoal& goal, Map map) {
  return std::ranges::any_of(goal.terms, [&](const auto& term) { return term.on == map; });
}

double goal_gain(const LoopGoal& goal, const Point& at, const Loop& loop) {
  if (goal.weight_count() > 1) return goal.value(loop, goal.weights(at));
  const CMatrix weight = goal.terms.front().weight.response(at);
  return goal.value(loop, {&weight, 1});
}

ClosedLoop::ClosedLoop(const Setup& setup, const Scenario& plant, const Candidate& controller)
    : plant_(&plant), controller_(&controller), sample_time_(setup.sample_time) {
  const bool wanted =
      std::ranges::any_of(setup.goals, [](const LoopGoal& goal) { return uses(goal, Map::kTzw); });
  if (!wanted || !plant.generalised) return;
  const lti::Realisation* P = plant.generalised->whole.realisation();
  const lti::Realisation* K = controller.K.realisation();
  if (P == nullptr || K == nullptr) return;
  const std::optional<lti::Realisation> closed = lti::close_loop(*P, *K);
  if (closed && closed->A.allFinite()) Tzw_ = lti::Model::from_realisation(*closed, sample_time_);
}

PlantSample ClosedLoop::performance_sample(const Point& at) const {
  if (!Tzw_) return plant_->sample(at);
  return {plant_->response(at),
          std::make_shared<const PerformanceSample>(PerformanceSample{Tzw_->response(at)})};
}

PlantSeries ClosedLoop::plant_at(const Points& at, bool with_performance) const {
  PlantSeries series = plant_->sample(at, with_performance && !Tzw_);
  if (with_performance && Tzw_) series.performance = PerformanceSeries{Tzw_->response(at)};
  return series;
}

bool ClosedLoop::shows_ideal_derivative(const LoopGoal& goal, Band band) const {
  if (!controller_->improper || sample_time_ > 0 || std::isfinite(goal.band.to)) return false;
  const FrequencyFunction gain = search(goal).gain;
  return gain(1e5 * band.to) > 30 * gain(1e3 * band.to);
}

PeakSearch ClosedLoop::search(const LoopGoal& goal) const {
  const bool performance = uses(goal, Map::kTzw);
  PeakSearch search{.band = goal.band};
  search.gain = [this, &goal, performance](double w) {
    if (Tzw_ && goal.weight_count() == 1 && performance && goal.terms[0].weight.entries().empty()) {
      return lti::norm(Tzw_->response(Point::at_frequency(w, sample_time_)));
    }
    return at(w, performance,
              [&](const Point& point, const Loop& loop) { return goal_gain(goal, point, loop); });
  };
  const bool weighted =
      !goal.has_only_left_weights() || std::ranges::any_of(goal.terms, [](const auto& term) {
        return !term.weight.entries().empty();
      });
  search.may_be_unbounded =
      weighted || plant_->uncertainty || plant_->may_drift || uses(goal, Map::kL);
  if (plant_->data) return search;

  add_undamped(goal.features, search.undamped);
  if (uses(goal, Map::kL)) {
    add_undamped(plant_->model->features(), search.undamped);
    add_undamped(K().features(), search.undamped);
  }
  const bool cancels = performance || !goal.reference.entries().empty() ||
                       ((controller_->F || !controller_->blocks.empty()) && uses(goal, Map::kTer));
  if (cancels && weighted) {
    search.noise_floor = [this, &goal](double w) {
      double largest = 0;
      for (const CMatrix& weight : goal.weights(Point::at_frequency(w, sample_time_))) {
        largest = std::max(largest, lti::norm(weight));
      }
      return uses(goal, Map::kTzw) ? 0 : kCancellation * largest;
    };
  } else if (cancels || plant_->outputs() * plant_->inputs() > 1) {
    search.noise_floor = [](double) { return 0.0; };
  }
  return search;
}

}  // namespace loopwright::internal
