#include "measured/trend.hpp"

#include <algorithm>
#include <cmath>

namespace loopwright::internal {
namespace {

using lti::Complex;

constexpr double kHalfOctave = 0.34;  ///< In log w.
constexpr double kSlopeError = 0.08;  ///< The standard error that is good enough.
constexpr double kMedianError = 1.8;  ///< Of a difference of medians, in noise / sqrt(samples).
constexpr double kSteadySlope = 0.8;  ///< A change under this is less than one pole or zero.

struct BodePlot {
  std::vector<double> log_w, log_gain, phase;

  BodePlot(std::span<const double> frequencies, std::span<const Complex> values) {
    for (std::size_t k = 0; k < values.size(); ++k) {
      log_w.push_back(std::log(frequencies[k] / frequencies[0]));
      log_gain.push_back(std::log(std::max(std::abs(values[k]), 1e-300)));
      const double previous = k == 0 ? 0 : phase.back();
      phase.push_back(previous + std::remainder(std::arg(values[k]) - previous, 2 * lti::kPi));
    }
  }

  [[nodiscard]] double noise() const {
    std::vector<double> deviations;
    for (std::size_t k = 1; k + 1 < log_w.size() && k <= 9; ++k) {
      const double t = (log_w[k] - log_w[k - 1]) / (log_w[k + 1] - log_w[k - 1]);
      const auto off = [&](const std::vector<double>& y) {
        return y[k] - (1 - t) * y[k - 1] - t * y[k + 1];
      };
      const double deviation = std::hypot(off(log_gain), off(phase));
      deviations.push_back(std::isfinite(deviation) ? deviation : 0);
    }
    return median(deviations);
  }

  /// The end of the shortest stretch from `first` that gives a slope to within `kSlopeError`.
  [[nodiscard]] std::size_t stretch_end(std::size_t first, double noise) const {
    std::size_t end = first + 3;
    for (; end < log_w.size(); ++end) {
      const std::size_t quarter = (end - first) / 4;
      const double lever = std::abs(log_w[end - 1 - quarter] - log_w[first + quarter]);
      const double error =
          kMedianError * noise / (lever * std::sqrt(static_cast<double>(end - first)));
      if (std::abs(log_w[end - 1] - log_w[first]) >= kHalfOctave && error <= kSlopeError) break;
    }
    return end;
  }

  /// The line through the medians of the two halves of a stretch.
  [[nodiscard]] Trend line(std::size_t first, std::size_t end) const {
    const auto half = static_cast<std::ptrdiff_t>((end - first) / 2);
    const auto lower = [&](const std::vector<double>& y) {
      const auto from = y.begin() + static_cast<std::ptrdiff_t>(first);
      return median({from, from + half});
    };
    const auto upper = [&](const std::vector<double>& y) {
      const auto to = y.begin() + static_cast<std::ptrdiff_t>(end);
      return median({to - half, to});
    };
    const double run = upper(log_w) - lower(log_w);
    if (run == 0) return {.phase = phase[first], .steady = false};
    return {.slope = (upper(log_gain) - lower(log_gain)) / run,
            .phase = 0.5 * (upper(phase) + lower(phase)),
            .turning = (upper(phase) - lower(phase)) / run};
  }
};

}  // namespace

double median(std::vector<double> values) {
  const auto upper = values.begin() + std::ssize(values) / 2;
  std::ranges::nth_element(values, upper);
  return values.size() % 2 == 1 ? *upper
                                : 0.5 * (*upper + *std::max_element(values.begin(), upper));
}

Trend fit_trend(std::span<const double> frequencies, std::span<const Complex> values) {
  const BodePlot plot(frequencies, values);
  const double noise = plot.noise();
  const std::size_t end = plot.stretch_end(0, noise);
  Trend trend = plot.line(0, end);
  trend.first_phase = plot.phase[0];
  trend.noise = noise;
  if (std::abs(plot.log_w[1]) >= kHalfOctave) {
    trend.first_slope = (plot.log_gain[1] - plot.log_gain[0]) / plot.log_w[1];
  }
  if (end + 2 <= values.size()) {
    const Trend next = plot.line(end - 1, plot.stretch_end(end - 1, noise));
    trend.steady =
        std::abs(next.slope - trend.slope) < kSteadySlope && std::abs(next.turning) < kFastTurning;
  }
  return trend;
}

}  // namespace loopwright::internal
