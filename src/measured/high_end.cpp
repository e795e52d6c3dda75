#include <algorithm>
#include <cmath>

#include "measured/ends.hpp"
#include "measured/trend.hpp"

namespace loopwright::internal {
namespace {

using lti::Complex;

constexpr double kSteepestFall = -6;     ///< A steeper slope is a flank, and does not go on.
constexpr double kLastHalfOctave = 0.7;  ///< Its highest sample sets the level of a rough end.
/// Data that ends rising is on its way up a resonance of unknown height.
constexpr double kLargestHeadroom = 4;

/// The samples of the last two octaves, last first, thinned to a few hundred.
std::vector<std::size_t> highest_samples(std::span<const double> w) {
  std::vector<std::size_t> indices;
  for (std::size_t k = w.size(); k-- > 0;) {
    if (indices.size() >= 3 && w[k] < 0.25 * w.back()) break;
    if (indices.size() < 3 || w[k] < 0.998 * w[indices.back()]) indices.push_back(k);
  }
  return indices;
}

}  // namespace

HighEnd::HighEnd(const SampledCurve& curve)
    : last_frequency_(curve.frequencies().back()),
      last_(curve.sample(curve.size() - 1)),
      ceiling_(last_) {
  const std::vector<std::size_t> indices = highest_samples(curve.frequencies());
  std::vector<double> w;
  for (const std::size_t k : indices) w.push_back(curve.frequencies()[k]);
  for (int entry = 0; entry < curve.entries(); ++entry) {
    // Sizes only: a delay that the samples no longer resolve is not noise.
    std::vector<Complex> sizes;
    for (const std::size_t k : indices) sizes.emplace_back(std::abs(curve.value(k, entry)));
    const double slope = fit_trend(w, sizes).slope;
    slopes_.push_back(std::clamp(slope, kSteepestFall, 0.0));

    double level = sizes[0].real();
    bool falling = true;
    for (std::size_t k = 1; k < w.size() && (k < 3 || w[k] > kLastHalfOctave * w[0]); ++k) {
      level = std::max(level, sizes[k].real() * std::pow(w[0] / w[k], slopes_.back()));
      falling = falling && sizes[k].real() >= sizes[k - 1].real();
    }
    if (falling) continue;
    const double headroom = std::clamp(std::exp2(slope), 1.0, kLargestHeadroom);
    ceiling_[entry] = std::polar(headroom * level, std::arg(last_[entry]));
  }
}

lti::CMatrix HighEnd::response(double w) const {
  lti::CMatrix G = last_;
  for (int entry = 0; entry < G.size(); ++entry) {
    G[entry] *= std::pow(w / last_frequency_, slopes_[entry]);
  }
  return G;
}

lti::CMatrix HighEnd::bound(double w) const {
  lti::CMatrix G = ceiling_;
  for (int entry = 0; entry < G.size(); ++entry) {
    G[entry] *= std::pow(w / last_frequency_, std::max(slopes_[entry], -1.0));
  }
  return G;
}

}  // namespace loopwright::internal
