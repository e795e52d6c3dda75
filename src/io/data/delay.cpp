#include <algorithm>
#include <cmath>
#include <numbers>

#include "io/data/cleanup.hpp"

namespace loopwright::io {
namespace {

constexpr double kPi = std::numbers::pi;

/// The integral from 0 to u of Bode's weight, ln coth(|v| / 2), over pi.
double bode_integral(double u) {
  const double size = std::abs(u);
  if (size == 0) return 0;
  double value = size * (1 + std::log(2 / size)) + size * size * size / 36;
  if (size > 0.5) {
    value = kPi * kPi / 4;
    for (int k = 1; k * size < 12; k += 2) value -= 2 * std::exp(-k * size) / (k * k);
  }
  return std::copysign(value, u) / kPi;
}

struct Sample {
  double w, log_w, log_gain, phase;
};

/// The phase of the minimum-phase system with this gain, which goes on at its mean slope near each
/// end.
double minimum_phase(const std::vector<Sample>& curve, double log_w) {
  const auto slope = [&](size_t a, size_t b) {
    return (curve[b].log_gain - curve[a].log_gain) / (curve[b].log_w - curve[a].log_w);
  };
  const size_t last = curve.size() - 1;
  const size_t end = std::max<size_t>(1, last / 20);
  double below = bode_integral(curve[0].log_w - log_w);
  double phase = slope(0, end) * (below + kPi / 4);
  for (size_t k = 1; k <= last; ++k) {
    const double above = bode_integral(curve[k].log_w - log_w);
    phase += slope(k - 1, k) * (above - below);
    below = above;
  }
  return phase + slope(last - end, last) * (kPi / 4 - below);
}

}  // namespace

std::optional<double> estimate_delay(const std::vector<double>& frequency_rad_s,
                                     const std::vector<std::complex<double>>& response) {
  constexpr size_t kLeastSamples = 10;
  constexpr double kMostSamples = 1000;
  if (response.size() < kLeastSamples) return std::nullopt;
  const double spacing = std::log(frequency_rad_s.back() / frequency_rad_s[0]) / kMostSamples;
  std::vector<Sample> curve;
  for (size_t k = 0; k < response.size(); ++k) {
    const double log_w = std::log(frequency_rad_s[k]);
    if (response[k] == 0.0 || (!curve.empty() && log_w <= curve.back().log_w + spacing)) continue;
    curve.push_back(
        {frequency_rad_s[k], log_w, std::log(std::abs(response[k])), std::arg(response[k])});
  }
  if (curve.size() < kLeastSamples) return std::nullopt;

  // The phase of the last octave depends too much on the gain beyond the data.
  const double top = curve.back().w / 2;
  std::vector<Sample> excess;
  for (Sample sample : curve) {
    if (sample.w > top || sample.w < top / 100) continue;
    sample.phase -= minimum_phase(curve, sample.log_w);
    excess.push_back(sample);
  }
  if (excess.size() < kLeastSamples) return std::nullopt;

  // A search on the circle needs no unwrapping, which noise and narrow resonances would spoil. The
  // doubled angle makes the sign of the gain irrelevant.
  const auto fit = [&](double lag) {
    double sum = 0;
    double weights = 0;
    for (const Sample& sample : excess) {
      sum += sample.w * std::cos(2 * (sample.phase + lag * sample.w / top));
      weights += sample.w;
    }
    return sum / weights;
  };
  constexpr double kLagStep = 0.01;
  constexpr int kLagSteps = 3000;
  constexpr double kLeastFit = 0.85;
  double best = kLeastFit;
  std::optional<double> delay;
  for (int step = 0; step <= kLagSteps; ++step) {
    const double found = fit(step * kLagStep);
    if (!(found > best)) continue;
    best = found;
    delay = step * kLagStep / top;
  }
  return delay;
}

}  // namespace loopwright::io
