#include "numeric/grid.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "loopwright/error.hpp"
#include "loopwright/limits.hpp"

namespace loopwright::lti {
namespace {

void check_size(std::ptrdiff_t points) {
  if (points < 2 || points > limits::kSamples) {
    throw InputError(fmt::format("a frequency grid needs from 2 to {} points", limits::kSamples));
  }
}

void check_positive(Band band) {
  if (!(band.from > 0 && band.from <= band.to && std::isfinite(band.to))) {
    throw InputError("a logarithmic grid needs a finite, positive, rising band");
  }
}

/// A feature at -offset + j height, the nearest one from the frequency `from` to the next one's.
struct Parabola {
  double height = 0;
  double offset = 0;
  double from = -kInfinity;
};

/// The lower envelope of the parabolas (w - height)^2 + offset^2.
std::vector<Parabola> lower_envelope(std::vector<Parabola> parabolas) {
  std::sort(parabolas.begin(), parabolas.end(), [](const Parabola& a, const Parabola& b) {
    return a.height != b.height ? a.height < b.height : a.offset < b.offset;
  });
  std::vector<Parabola> envelope;
  for (Parabola parabola : parabolas) {
    if (!envelope.empty() && envelope.back().height == parabola.height) continue;
    while (!envelope.empty()) {
      const Parabola& last = envelope.back();
      const double slope = (parabola.offset - last.offset) / (parabola.height - last.height);
      parabola.from =
          0.5 * (parabola.height + last.height + slope * (parabola.offset + last.offset));
      if (parabola.from > last.from) break;
      envelope.pop_back();
    }
    envelope.push_back(parabola);
  }
  return envelope;
}

}  // namespace

std::vector<double> log_spaced(Band band, int points) {
  check_positive(band);
  std::vector<double> grid = linearly_spaced({std::log(band.from), std::log(band.to)}, points);
  for (double& w : grid) w = std::clamp(std::exp(w), band.from, band.to);
  grid.front() = band.from;
  grid.back() = band.to;
  return grid;
}

std::vector<double> linearly_spaced(Band band, int points) {
  check_size(points);
  std::vector<double> grid(points);
  for (int k = 0; k < points; ++k) grid[k] = band.from + (band.to - band.from) * k / (points - 1);
  grid.back() = band.to;
  return grid;
}

std::vector<double> resolving_grid(Band band, const std::vector<Complex>& features, double fineness,
                                   double least_damping) {
  constexpr double kResolution = 1e-14;  // Keeps every step above the spacing of doubles.
  check_positive(band);
  std::vector<Parabola> parabolas(1);  // The origin.
  std::vector<double> undamped;
  for (const Complex feature : features) {
    if (!std::isfinite(std::abs(feature))) continue;
    const double floor = std::max(least_damping, kResolution) * std::abs(feature);
    parabolas.push_back({std::abs(feature.imag()), std::max(std::abs(feature.real()), floor)});
    if (std::abs(feature.real()) < floor) undamped.push_back(std::abs(feature.imag()));
  }
  parabolas = lower_envelope(std::move(parabolas));
  std::sort(undamped.begin(), undamped.end());

  std::vector<double> grid{band.from};
  std::size_t nearest = 0;
  while (grid.back() < band.to) {
    const double w = grid.back();
    while (nearest + 1 < parabolas.size() && parabolas[nearest + 1].from <= w) ++nearest;
    const double distance = std::hypot(w - parabolas[nearest].height, parabolas[nearest].offset);
    const double step = std::max(fineness * std::min(distance, w), kResolution * w);
    double next = w + step;
    const auto pole = std::lower_bound(undamped.begin(), undamped.end(), next - 0.05 * step);
    if (pole != undamped.end() && *pole <= next + 0.05 * step) next = *pole - 0.25 * step;
    grid.push_back(std::min(next, band.to));
    check_size(std::ssize(grid));
  }
  return grid;
}

}  // namespace loopwright::lti
