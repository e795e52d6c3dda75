#include <algorithm>

#include "requirements/steps/figures.hpp"
#include "requirements/steps/step_goal.hpp"

namespace loopwright::internal {
namespace {

/// In percent: a hard row on the overshoot is the logarithm of the peak above 80 %.
constexpr double kOvershootFloor = 20;
/// A later peak that rises into the settling band would make the time jump. From this share of the
/// band on, it counts as its own time, and under that it fades with this power.
constexpr double kBarrierShare = 0.97;
constexpr double kBarrierPower = 20;

/// When the error passes `level` between times k and k + 1. Its derivative by the level goes
/// to `by_level`.
StepPiece passage(const StepEstimate& steps, int signal, int k, double level, double& by_level) {
  const std::vector<double>& e = steps.signals()[signal].errors;
  const double share = (level - e[k]) / (e[k + 1] - e[k]);
  by_level = steps.step() / (e[k + 1] - e[k]);
  return {(k + share) * steps.step(),
          0,
          {{signal, k, (share - 1) * by_level}, {signal, k + 1, -share * by_level}}};
}

/// The time of one of `step_maxima`, which moves with the vertex of its parabola.
StepPiece time_of(const StepEstimate& steps, const StepPiece& top) {
  if (top.partials.size() != 3) return {top.time};
  const auto [signal, k, slope] = top.partials[1];
  const std::vector<double>& e = steps.signals()[signal].errors;
  const double u = top.time / steps.step() - k;
  const double scale = steps.step() / (e[k - 1] - 2 * e[k] + e[k + 1]);
  return {top.time,
          0,
          {{signal, k - 1, (0.5 - u) * scale},
           {signal, k, 2 * u * scale},
           {signal, k + 1, (-0.5 - u) * scale}}};
}

double exact_overshoot(const ExactStep& step) {
  return overshoot_percent(step.time, step.signal, step.sample_time);
}

void estimate_overshoot(const StepEstimate& steps, int signal, const StepPiece& /*scale*/,
                        std::vector<StepPiece>& pieces) {
  const double final_value = steps.signals()[signal].final_value;
  const double per_unit = 100 / std::abs(final_value);
  // Peaks just under the final value have rows too, since a step may lift them over it.
  for (const StepPiece& top : step_maxima(steps, signal, std::copysign(1.0, final_value), 0,
                                          -0.25 * kOvershootFloor / per_unit)) {
    StepPiece& piece = pieces.emplace_back(StepPiece{per_unit * top.value, top.time});
    add_partials(piece, per_unit, top);
    piece.partials.push_back({signal, StepEstimate::kFinalValue, -piece.value / final_value});
  }
}

double exact_rise_time(const ExactStep& step) {
  return rise_time(step.time, step.signal, step.sample_time);
}

void estimate_rise_time(const StepEstimate& steps, int signal, const StepPiece& /*scale*/,
                        std::vector<StepPiece>& pieces) {
  const StepEstimate::Signal& own = steps.signals()[signal];
  StepPiece& piece = pieces.emplace_back();
  for (const auto& [left, side] : {std::pair{-0.1, 1.0}, {-0.9, -1.0}}) {
    int k = 0;
    while (own.errors[k] / own.final_value < left) ++k;
    if (k == 0) continue;
    double by_level = 0;
    const StepPiece reached = passage(steps, signal, k - 1, left * own.final_value, by_level);
    piece.value += side * reached.value;
    add_partials(piece, side, reached);
    piece.partials.push_back({signal, StepEstimate::kFinalValue, side * left * by_level});
  }
}

double exact_settling_time(const ExactStep& step) {
  return settling_time(step.time, step.signal, kSettlingBand * step.scale, step.sample_time);
}

void estimate_settling_time(const StepEstimate& steps, int signal, const StepPiece& scale,
                            std::vector<StepPiece>& pieces) {
  const std::vector<double>& e = steps.signals()[signal].errors;
  const double band = kSettlingBand * scale.value;
  int k = static_cast<int>(e.size()) - 2;
  while (k >= 0 && std::abs(e[k]) <= band) --k;
  if (k >= 0) {
    double by_level = 0;
    StepPiece& piece =
        pieces.emplace_back(passage(steps, signal, k, std::copysign(band, e[k]), by_level));
    add_partials(piece, by_level * std::copysign(kSettlingBand, e[k]), scale);
  }
  for (const double sign : {1.0, -1.0}) {
    for (const StepPiece& top : step_maxima(steps, signal, sign, 0, 0.5 * band)) {
      if (top.time <= k * steps.step()) continue;
      const double fading =
          std::pow(std::min(top.value / (kBarrierShare * band), 1.0), kBarrierPower);
      StepPiece& piece = pieces.emplace_back(StepPiece{top.time * fading, top.time, {}, true});
      add_partials(piece, fading, time_of(steps, top));
      // Beyond the share the value is flat, but the way back is still down.
      add_partials(piece, kBarrierPower * piece.value / top.value, top);
      add_partials(piece, -kBarrierPower * piece.value / scale.value, scale);
    }
  }
}

double exact_step_peak(const ExactStep& step) {
  return step_peak(step.time, step.signal, step.sample_time);
}

void estimate_step_peak(const StepEstimate& steps, int signal, const StepPiece& /*scale*/,
                        std::vector<StepPiece>& pieces) {
  pieces = size_maxima(steps, signal);
}

}  // namespace

std::unique_ptr<Requirement> make_overshoot(const Setup& setup, Statement statement) {
  return make_step_goal(
      setup, std::move(statement),
      {StepMeasure::Settles::kOffZero, exact_overshoot, estimate_overshoot, kOvershootFloor});
}

std::unique_ptr<Requirement> make_rise_time(const Setup& setup, Statement statement) {
  return make_step_goal(setup, std::move(statement),
                        {StepMeasure::Settles::kOffZero, exact_rise_time, estimate_rise_time});
}

std::unique_ptr<Requirement> make_settling_time(const Setup& setup, Statement statement) {
  return make_step_goal(
      setup, std::move(statement),
      {StepMeasure::Settles::kAnywhere, exact_settling_time, estimate_settling_time});
}

std::unique_ptr<Requirement> make_step_peak(const Setup& setup, Statement statement) {
  return make_step_goal(setup, std::move(statement),
                        {StepMeasure::Settles::kAnywhere, exact_step_peak, estimate_step_peak});
}

}  // namespace loopwright::internal
