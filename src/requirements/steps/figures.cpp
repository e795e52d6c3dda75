#include "requirements/steps/figures.hpp"

#include <algorithm>
#include <cmath>

namespace loopwright::internal {
namespace {

using lti::StepSignal;
using Times = std::span<const double>;

/// The accuracy of the transform, as a share of the signal.
constexpr double kResolution = 1e-4;

/// True if nothing happens between points k and k + 1, because they are successive samples.
bool is_one_sample(Times time, std::size_t k, double T) { return time[k + 1] - time[k] < 1.5 * T; }

/// The second derivative at point k, or next to it at the ends.
double curvature(Times time, const std::vector<double>& y, std::size_t k) {
  if (y.size() < 3) return 0;
  k = std::clamp<std::size_t>(k, 1, y.size() - 2);
  const double before = (y[k] - y[k - 1]) / (time[k] - time[k - 1]);
  const double after = (y[k + 1] - y[k]) / (time[k + 1] - time[k]);
  return 2 * (after - before) / (time[k + 1] - time[k - 1]);
}

/// The largest value of `sign` times the signal, between the points too.
double highest(Times time, const StepSignal& signal, double sign, double T) {
  const std::vector<double>& y = signal.values;
  double top = std::max(sign * y.front(), sign * signal.final_value);
  for (std::size_t k = 1; k + 1 < y.size(); ++k) {
    top = std::max(top, sign * y[k]);
    if (sign * y[k] <= sign * y[k - 1] || sign * y[k] < sign * y[k + 1]) continue;
    if (is_one_sample(time, k - 1, T)) continue;
    const double bend = curvature(time, y, k);
    const double step = time[k] - time[k - 1];
    const double slope = (y[k] - y[k - 1]) / step + 0.5 * bend * step;
    top = std::max(top, sign * (y[k] - 0.5 * slope * slope / bend));
  }
  return top;
}

/// When the signal passes `level` between points k and k + 1; if sampled, the next sample.
double crossing(Times time, const std::vector<double>& y, std::size_t k, double level, double T) {
  if (is_one_sample(time, k, T)) return time[k + 1];
  const double step = time[k + 1] - time[k];
  const double rise = y[k + 1] - y[k];
  const double linear = (level - y[k]) / rise;
  const double bend = 0.5 * (curvature(time, y, k) + curvature(time, y, k + 1));
  const double share = linear + 0.5 * bend * step * step * linear * (1 - linear) / rise;
  const double at = time[k] + step * std::clamp(share, 0.0, 1.0);
  return T > 0 ? T * std::ceil(at / T) : at;
}

double first_reaches(Times time, const StepSignal& signal, double share, double T) {
  const std::vector<double>& y = signal.values;
  for (std::size_t k = 0; k < y.size(); ++k) {
    if (y[k] / signal.final_value < share) continue;
    return k == 0 ? 0 : crossing(time, y, k - 1, share * signal.final_value, T);
  }
  return time.back();
}

}  // namespace

double step_peak(Times time, const StepSignal& signal, double T) {
  return std::max(highest(time, signal, 1, T), highest(time, signal, -1, T));
}

double overshoot_percent(Times time, const StepSignal& signal, double T) {
  const double over = highest(time, signal, std::copysign(1.0, signal.final_value), T) /
                          std::abs(signal.final_value) -
                      1;
  return over > kResolution ? 100 * over : 0;
}

double rise_time(Times time, const StepSignal& signal, double T) {
  return first_reaches(time, signal, 0.9, T) - first_reaches(time, signal, 0.1, T);
}

double end_of_motion(Times time, const StepSignal& signal) {
  constexpr double kFadingOut = 1.5;
  std::size_t k = time.size() - 1;
  while (k > 0 &&
         std::abs(signal.values[k - 1] - signal.final_value) <= signal.accuracy * signal.size)
    --k;
  return kFadingOut * time[k];
}

double lobe_area(Times time, const StepSignal& signal, double sign, double T) {
  const std::vector<double>& y = signal.values;
  const auto side = [&](std::size_t k) { return sign * (y[k] - signal.final_value); };
  double lobes = 0.5 * T * std::max(side(0), 0.0);
  const double end = end_of_motion(time, signal);
  for (std::size_t k = 0; k + 1 < y.size() && time[k] <= end; ++k) {
    const double high = std::max(side(k), side(k + 1));
    const double low = std::min(side(k), side(k + 1));
    const double step = time[k + 1] - time[k];
    if (high <= 0) continue;
    if (is_one_sample(time, k, T)) {
      lobes += 0.5 * step * (high + std::max(low, 0.0));
    } else if (low < 0) {
      lobes += 0.5 * step * high * high / (high - low);
    } else {
      const double bend = 0.5 * sign * (curvature(time, y, k) + curvature(time, y, k + 1));
      lobes += 0.5 * step * (high + low) - bend * step * (step * step - T * T) / 12;
    }
  }
  return std::max(lobes, 0.0);
}

double absolute_area(Times time, const StepSignal& signal, double T) {
  const double sign = signal.area < 0 ? -1 : 1;
  const double usual = std::abs(signal.area) + 2 * lobe_area(time, signal, -sign, T);
  const double other = 2 * lobe_area(time, signal, sign, T) - std::abs(signal.area);
  return other > (1 + kUnseenShare) * usual ? other : usual;
}

double settling_time(Times time, const StepSignal& signal, double band, double T) {
  for (std::size_t k = time.size(); k-- > 0;) {
    const double error = signal.values[k] - signal.final_value;
    if (std::abs(error) <= band) continue;
    if (k + 1 == time.size()) return time.back();
    return crossing(time, signal.values, k, signal.final_value + std::copysign(band, error), T);
  }
  return 0;
}

StepFigures setpoint_figures(Times time, const StepSignal& output, double T) {
  StepFigures figures;
  figures.peak = step_peak(time, output, T);
  const double target = std::abs(output.final_value);
  // Figures in percent of a final value that is lost in the motion would be noise.
  if (target <= kSettlingBand * figures.peak) return figures;
  figures.overshoot_percent = overshoot_percent(time, output, T);
  figures.rise_time_s = rise_time(time, output, T);
  figures.settling_time_s = settling_time(time, output, kSettlingBand * target, T);
  if (std::abs(output.final_value - 1) <= kNoOffset) {
    figures.ie = -output.area;
    figures.iae = absolute_area(time, output, T);
  }
  return figures;
}

StepFigures load_figures(Times time, const StepSignal& output, double T) {
  StepFigures figures;
  figures.peak = step_peak(time, output, T);
  figures.settling_time_s = settling_time(time, output, kSettlingBand * figures.peak, T);
  if (std::abs(output.final_value) <= kNoOffset * figures.peak) {
    figures.ie = output.area;
    figures.iae = absolute_area(time, output, T);
  }
  return figures;
}

}  // namespace loopwright::internal
