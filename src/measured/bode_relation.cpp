#include "measured/bode_relation.hpp"

#include <algorithm>
#include <cmath>

#include "numeric/types.hpp"

namespace loopwright::internal {
namespace {

using lti::kPi;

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

}  // namespace

std::vector<BodePoint> bode_points(std::span<const double> w,
                                   std::span<const std::complex<double>> response, double count) {
  const double ratio = std::pow(w.back() / w.front(), 1 / count);
  std::vector<BodePoint> curve;
  for (std::size_t k = 0; k < w.size(); ++k) {
    if (response[k] == 0.0 || (!curve.empty() && w[k] <= ratio * curve.back().w)) continue;
    curve.push_back({w[k], std::log(w[k]), std::log(std::abs(response[k])), std::arg(response[k])});
  }
  return curve;
}

double minimum_phase(const std::vector<BodePoint>& curve, double log_w) {
  const auto slope = [&](std::size_t a, std::size_t b) {
    return (curve[b].log_gain - curve[a].log_gain) / (curve[b].log_w - curve[a].log_w);
  };
  const std::size_t last = curve.size() - 1;
  const std::size_t end = std::max<std::size_t>(1, last / 20);
  double below = bode_integral(curve[0].log_w - log_w);
  double phase = slope(0, end) * (below + kPi / 4);
  for (std::size_t k = 1; k <= last; ++k) {
    const double above = bode_integral(curve[k].log_w - log_w);
    phase += slope(k - 1, k) * (above - below);
    below = above;
  }
  return phase + slope(last - end, last) * (kPi / 4 - below);
}

std::optional<double> unstable_lead(std::span<const double> w,
                                    std::span<const std::complex<double>> response) {
  constexpr double kLargestStep = 0.6;      // Beyond it, a turn of the phase may have been missed.
  constexpr double kLeastLead = 0.6 * kPi;  // Most of what one unstable pole gains.
  constexpr std::size_t kStride = 4;
  std::vector<BodePoint> curve = bode_points(w, response, 120);
  std::size_t smooth = 1;
  for (; smooth < curve.size(); ++smooth) {
    const BodePoint& before = curve[smooth - 1];
    const double turn = std::remainder(curve[smooth].phase - before.phase, 2 * kPi);
    if (std::hypot(turn, curve[smooth].log_gain - before.log_gain) > kLargestStep) break;
    curve[smooth].phase = before.phase + turn;
  }
  double lowest = lti::kInfinity;
  // The phase of the last octave depends too much on what follows.
  for (std::size_t k = 0;
       k < std::min(smooth, curve.size()) && 2 * curve[k].w < curve[smooth - 1].w; k += kStride) {
    const double excess = curve[k].phase - minimum_phase(curve, curve[k].log_w);
    lowest = std::min(lowest, excess);
    if (excess - lowest > kLeastLead) return curve[k].w;
  }
  return std::nullopt;
}

}  // namespace loopwright::internal
