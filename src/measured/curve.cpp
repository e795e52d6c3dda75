#include "measured/curve.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace loopwright::internal {
namespace {

using lti::Complex;
using lti::magnitude;

/// Beyond this step the samples do not say which way round the origin the curve went.
constexpr double kLargestPhaseStep = 0.5 * lti::kPi;
constexpr double kRoughnessFloor = 2;       ///< In medians: noise seldom reaches further.
constexpr double kClearlyStraighter = 0.5;  ///< The Bode plot's line is kept short of this gain.
constexpr std::size_t kNearby = 8;          ///< The samples whose median is typical.

double log_ratio(double to, double from) { return std::log1p((to - from) / from); }

/// The lower median of each eight values in a row, or of all if there are fewer.
std::vector<double> running_medians(const std::vector<double>& values) {
  if (values.size() < kNearby) {
    std::vector<double> sorted = values;
    std::ranges::sort(sorted);
    return {sorted[(sorted.size() - 1) / 2]};
  }
  // Each four in a row are sorted once, by exchanges that do not depend on the values.
  std::vector<double> medians(values.size() + 1 - kNearby);
  std::array<std::array<double, 4>, 4> earlier{};
  for (std::size_t k = 0; k + 3 < values.size(); ++k) {
    const double* const v = &values[k];
    const double low = std::max(std::min(v[0], v[1]), std::min(v[2], v[3]));
    const double high = std::min(std::max(v[0], v[1]), std::max(v[2], v[3]));
    const std::array<double, 4> b{std::min(std::min(v[0], v[1]), std::min(v[2], v[3])),
                                  std::min(low, high), std::max(low, high),
                                  std::max(std::max(v[0], v[1]), std::max(v[2], v[3]))};
    const std::array<double, 4> a = std::exchange(earlier[k % 4], b);
    if (k < 4) continue;
    medians[k - 4] = std::max(std::max(std::min(a[0], b[3]), std::min(a[1], b[2])),
                              std::max(std::min(a[2], b[1]), std::min(a[3], b[0])));
  }
  return medians;
}

/// How far each sample is from the line through its neighbours, in one way of drawing it.
class Deviations {
 public:
  template <class Inner>
  Deviations(std::size_t count, const Inner& inner) : sizes_(count) {
    for (std::size_t k = 1; k + 1 < count; ++k) sizes_[k] = inner(k);
    sizes_.front() = sizes_[1];
    sizes_.back() = sizes_[count - 2];
    typical_ = running_medians(sizes_);
  }

  /// A second difference can be small by chance, so the typical one nearby sets a floor.
  [[nodiscard]] double along(std::size_t k) const {
    const double typical = typical_[std::min(k > 3 ? k - 3 : 0, typical_.size() - 1)];
    return std::max(std::max(sizes_[k], sizes_[k + 1]), kRoughnessFloor * typical);
  }

 private:
  std::vector<double> sizes_, typical_;
};

/// The steps of dense data are small, and there the series of the arctangent is exact to rounding.
double phase_of(Complex value) {
  constexpr double kSmallAngle = 0.02;
  if (!(std::abs(value.imag()) < kSmallAngle * value.real())) return std::arg(value);
  const double t = value.imag() / value.real();
  const double y = t * t;
  return t * (1 - y * (1.0 / 3 - y * (1.0 / 5 - y * (1.0 / 7 - y * (1.0 / 9)))));
}

double taxicab(Complex value) { return std::abs(value.real()) + std::abs(value.imag()); }

}  // namespace

SampledCurve::SampledCurve(int rows, int cols, std::vector<double> frequencies,
                           std::vector<Complex> values)
    : rows_(rows),
      cols_(cols),
      w_(std::move(frequencies)),
      values_(std::move(values)),
      segments_((size() - 1) * entries()),
      spreads_((size() - 1) / kStretch * entries()) {
  std::vector<double> widths(size() - 1);
  for (std::size_t k = 0; k < widths.size(); ++k) widths[k] = log_ratio(w_[k + 1], w_[k]);
  for (int entry = 0; entry < entries(); ++entry) join(entry, widths);
}

double SampledCurve::larger_end(std::size_t k, int entry) const {
  return std::max(magnitude(value(k, entry)), magnitude(value(k + 1, entry)));
}

void SampledCurve::join(int entry, std::span<const double> widths) {
  const std::size_t n = size();
  std::vector<double> sizes(n);
  for (std::size_t k = 0; k < n; ++k) sizes[k] = magnitude(value(k, entry));
  std::vector<Complex> log_steps(n - 1);
  for (std::size_t k = 0; k + 1 < n; ++k) {
    if (sizes[k] == 0 || sizes[k + 1] == 0) continue;
    const double turn = phase_of(value(k + 1, entry) * std::conj(value(k, entry)));
    log_steps[k] = {std::log(sizes[k + 1] / sizes[k]), turn};
    segments_[at(k, entry)] = {.turn = turn, .straight = std::abs(turn) > kLargestPhaseStep};
  }
  const Deviations in_bode_plot(n, [&](std::size_t k) {
    const double t = widths[k - 1] / (widths[k - 1] + widths[k]);
    return magnitude(log_steps[k - 1] - t * (log_steps[k - 1] + log_steps[k]));
  });
  const Deviations in_plane(n, [&](std::size_t k) {
    const double u = (w_[k] - w_[k - 1]) / (w_[k + 1] - w_[k - 1]);
    return magnitude(value(k, entry) - (1 - u) * value(k - 1, entry) - u * value(k + 1, entry));
  });
  for (std::size_t k = 0; k + 1 < n; ++k) {
    const double scale = std::max(sizes[k], sizes[k + 1]);
    Segment& segment = segments_[at(k, entry)];
    if (scale > 0) {
      // A second difference at the edge of a hole in the data says little about its middle.
      const double narrowest =
          std::min({widths[k], widths[k > 0 ? k - 1 : k], widths[std::min(k + 1, n - 2)]});
      const double hole = std::sqrt(widths[k] / narrowest);
      const double logarithmic = hole * in_bode_plot.along(k);
      const double straight = hole * in_plane.along(k) / scale;
      segment.straight =
          segment.straight || straight < kClearlyStraighter * logarithmic || logarithmic > 1;
      segment.roughness =
          static_cast<float>(segment.straight ? std::min(straight, 1.0) : logarithmic);
    }
    if (k / kStretch == stretches()) continue;
    // Neither the chord nor the spiral is longer than this share of the larger end.
    const double length = std::min(sizes[k], sizes[k + 1]) == 0 ? 1 : taxicab(log_steps[k]);
    const double away = magnitude(value(k, entry) - value(k - k % kStretch, entry));
    double& spread = spreads_[at(k / kStretch, entry)];
    spread = std::max(spread, away + scale * (length + segment.roughness));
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
    const Complex next = value(k + 1, entry);
    if (segment.straight) {
      G[entry] = (1 - u) * G[entry] + u * next;
    } else {
      const double growth = std::log(magnitude(next) / magnitude(G[entry]));
      G[entry] *= std::exp(t * Complex(growth, segment.turn));
    }
  }
  return G;
}

double SampledCurve::turn(std::size_t k) const {
  double largest = 0;
  for (int entry = 0; entry < entries(); ++entry) {
    largest = std::max(largest, std::abs(segments_[at(k, entry)].turn));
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

lti::CMatrix SampledCurve::spread(std::size_t stretch, std::size_t count) const {
  lti::CMatrix spread(rows_, cols_);
  for (int entry = 0; entry < entries(); ++entry) {
    double largest = 0;
    for (std::size_t each = stretch; each < stretch + count; ++each) {
      const Complex away = value(each * kStretch, entry) - value(stretch * kStretch, entry);
      largest = std::max(largest, magnitude(away) + spreads_[at(each, entry)]);
    }
    spread[entry] = largest;
  }
  return spread;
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
        joined.turn += segments_[at(k, entry)].turn;
        if (value(k, entry) == 0.0 || value(k + 1, entry) == 0.0) joined.straight = true;
      }
      part.segments_.push_back(joined);
    }
  }
  return part;
}

}  // namespace loopwright::internal
