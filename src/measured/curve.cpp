#include "measured/curve.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace loopwright::internal {
namespace {

using lti::Complex;
using lti::magnitude;

/// Beyond this step the samples do not say which way round the origin the curve went.
constexpr double kLargestPhaseStep = 0.5 * lti::kPi;
constexpr double kRoughnessFloor = 2;       ///< In medians: noise seldom reaches further.
constexpr double kClearlyStraighter = 0.5;  ///< The Bode plot's line is kept short of this gain.

double log_ratio(double to, double from) { return std::log1p((to - from) / from); }

/// A second difference can be small by chance, so the typical one nearby sets a floor.
template <typename Size>
double typical(std::size_t k, std::size_t count, const Size& size) {
  std::array<double, 8> nearby{};
  const std::size_t used = std::min(nearby.size(), count);
  const std::size_t first = std::min(k > 3 ? k - 3 : 0, count - used);
  for (std::size_t i = 0; i < used; ++i) nearby[i] = size(first + i);
  std::fill(nearby.begin() + used, nearby.end(), lti::kInfinity);
  // Sorted by exchanges that do not depend on the values, so that no branch is mispredicted.
#pragma GCC unroll 8
  for (std::size_t pass = 0; pass < nearby.size(); ++pass) {
#pragma GCC unroll 4
    for (std::size_t i = pass % 2; i + 1 < nearby.size(); i += 2) {
      const double lower = std::min(nearby[i], nearby[i + 1]);
      nearby[i + 1] = std::max(nearby[i], nearby[i + 1]);
      nearby[i] = lower;
    }
  }
  return nearby[(used - 1) / 2];
}

}  // namespace

SampledCurve::SampledCurve(int rows, int cols, std::vector<double> frequencies,
                           std::vector<Complex> values)
    : rows_(rows),
      cols_(cols),
      w_(std::move(frequencies)),
      values_(std::move(values)),
      segments_((size() - 1) * entries()) {
  std::vector<double> widths(size() - 1);
  for (std::size_t k = 0; k < widths.size(); ++k) widths[k] = log_ratio(w_[k + 1], w_[k]);
  for (int entry = 0; entry < entries(); ++entry) join(entry, widths);
}

double SampledCurve::larger_end(std::size_t k, int entry) const {
  return std::max(magnitude(value(k, entry)), magnitude(value(k + 1, entry)));
}

/// How far an inner sample is from the line through its neighbours, in each way of drawing it.
SampledCurve::Deviation SampledCurve::deviation(std::size_t k, int entry,
                                                std::span<const double> widths) const {
  const Complex before = segments_[at(k - 1, entry)].log_step;
  const Complex after = segments_[at(k, entry)].log_step;
  const double t = widths[k - 1] / (widths[k - 1] + widths[k]);
  const double u = (w_[k] - w_[k - 1]) / (w_[k + 1] - w_[k - 1]);
  return {magnitude(before - t * (before + after)),
          magnitude(value(k, entry) - (1 - u) * value(k - 1, entry) - u * value(k + 1, entry))};
}

void SampledCurve::join(int entry, std::span<const double> widths) {
  const std::size_t n = size();
  for (std::size_t k = 0; k + 1 < n; ++k) {
    if (magnitude(value(k, entry)) == 0 || magnitude(value(k + 1, entry)) == 0) continue;
    Segment& segment = segments_[at(k, entry)];
    const Complex ratio = value(k + 1, entry) / value(k, entry);
    segment.log_step = {std::log(magnitude(value(k + 1, entry)) / magnitude(value(k, entry))),
                        std::arg(ratio)};
    segment.straight = std::abs(segment.log_step.imag()) > kLargestPhaseStep;
  }
  std::vector<Deviation> deviations(n);
  for (std::size_t k = 0; k < n; ++k) {
    deviations[k] = deviation(std::clamp<std::size_t>(k, 1, n - 2), entry, widths);
  }
  for (std::size_t k = 0; k + 1 < n; ++k) {
    const double scale = larger_end(k, entry);
    if (scale == 0) continue;
    // A second difference at the edge of a hole in the data says little about its middle.
    const double width = widths[k];
    const double narrowest =
        std::min({width, widths[k > 0 ? k - 1 : k], widths[std::min(k + 1, n - 2)]});
    const auto estimate = [&](double Deviation::*kind) {
      const double floor = typical(k, n, [&](std::size_t i) { return deviations[i].*kind; });
      return std::sqrt(width / narrowest) *
             std::max({deviations[k].*kind, deviations[k + 1].*kind, kRoughnessFloor * floor});
    };
    const double logarithmic = estimate(&Deviation::logarithmic);
    const double straight = estimate(&Deviation::straight) / scale;
    Segment& segment = segments_[at(k, entry)];
    segment.straight =
        segment.straight || straight < kClearlyStraighter * logarithmic || logarithmic > 1;
    segment.roughness =
        static_cast<float>(segment.straight ? std::min(straight, 1.0) : logarithmic);
  }
}

bool SampledCurve::is_evenly_spaced() const {
  constexpr double kRounding = 1e-3;  // Of a step: what the digits in a file may change.
  const std::size_t last = std::min<std::size_t>(size() - 1, 10);
  return std::abs((w_[last] - w_[last - 1]) / (w_[1] - w_[0]) - 1) < kRounding;
}

std::size_t SampledCurve::interval(double w) const {
  const auto above = std::upper_bound(w_.begin() + 1, w_.end() - 1, w);
  return static_cast<std::size_t>(above - w_.begin()) - 1;
}

lti::CMatrix SampledCurve::interpolate(std::size_t k, double w) const {
  if (w == w_[k + 1]) return sample(k + 1);
  lti::CMatrix G = sample(k);
  if (w == w_[k]) return G;
  const double t = log_ratio(w, w_[k]) / log_ratio(w_[k + 1], w_[k]);
  const double u = (w - w_[k]) / (w_[k + 1] - w_[k]);
  for (int entry = 0; entry < entries(); ++entry) {
    const Segment& segment = segments_[at(k, entry)];
    G[entry] = segment.straight ? (1 - u) * G[entry] + u * value(k + 1, entry)
                                : G[entry] * std::exp(t * segment.log_step);
  }
  return G;
}

double SampledCurve::turn(std::size_t k) const {
  double largest = 0;
  for (int entry = 0; entry < entries(); ++entry) {
    largest = std::max(largest, std::abs(segments_[at(k, entry)].log_step.imag()));
  }
  return largest;
}

double SampledCurve::roughness(std::size_t k, int entry, Complex value) const {
  const Segment& segment = segments_[at(k, entry)];
  return segment.roughness * (segment.straight ? larger_end(k, entry) : magnitude(value));
}

void SampledCurve::excuse_roughness(std::size_t first, std::size_t last) {
  const std::size_t before = first >= 2 ? first - 2 : 0;
  const std::size_t after = std::min(last + 2, size() - 2);
  for (int entry = 0; entry < entries(); ++entry) {
    const float around =
        std::max(segments_[at(before, entry)].roughness, segments_[at(after, entry)].roughness);
    for (std::size_t k = first; k <= last; ++k) {
      float& roughness = segments_[at(k, entry)].roughness;
      roughness = std::min(roughness, around);
    }
  }
}

SampledCurve SampledCurve::subset(const std::vector<std::size_t>& indices) const {
  SampledCurve part(rows_, cols_);
  for (std::size_t i = 0; i < indices.size(); ++i) {
    part.w_.push_back(w_[indices[i]]);
    for (int entry = 0; entry < entries(); ++entry) {
      part.values_.push_back(value(indices[i], entry));
      if (i + 1 == indices.size()) continue;
      Segment joined;
      joined.straight =
          indices[i + 1] == indices[i] + 1 && segments_[at(indices[i], entry)].straight;
      for (std::size_t k = indices[i]; k < indices[i + 1]; ++k) {
        joined.log_step += segments_[at(k, entry)].log_step;
        if (value(k, entry) == 0.0 || value(k + 1, entry) == 0.0) joined.straight = true;
      }
      part.segments_.push_back(joined);
    }
  }
  return part;
}

}  // namespace loopwright::internal
