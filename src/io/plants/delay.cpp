#include <algorithm>
#include <cmath>

#include "io/plants/cleanup.hpp"
#include "measured/bode_relation.hpp"

namespace loopwright::io {

std::optional<double> estimate_delay(const std::vector<double>& frequency_rad_s,
                                     const std::vector<std::complex<double>>& response) {
  constexpr size_t kLeastSamples = 10;
  constexpr double kMostSamples = 1000;
  if (response.size() < kLeastSamples) return std::nullopt;
  const std::vector<internal::BodePoint> curve =
      internal::bode_points(frequency_rad_s, response, kMostSamples);
  if (curve.size() < kLeastSamples) return std::nullopt;

  // The phase of the last octave depends too much on the gain beyond the data.
  const double top = curve.back().w / 2;
  std::vector<internal::BodePoint> excess;
  for (internal::BodePoint sample : curve) {
    if (sample.w > top || sample.w < top / 100) continue;
    sample.phase -= internal::minimum_phase(curve, sample.log_w);
    excess.push_back(sample);
  }
  if (excess.size() < kLeastSamples) return std::nullopt;

  // A search on the circle needs no unwrapping, which noise and narrow resonances would spoil. The
  // doubled angle makes the sign of the gain irrelevant.
  const auto fit = [&](double lag) {
    double sum = 0;
    double weights = 0;
    for (const internal::BodePoint& sample : excess) {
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
