#include "verify/between_samples.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

namespace loopwright::internal {
namespace {

using lti::CMatrix;
using lti::Complex;

std::optional<double> phase_across(const WindingLoop& loop, const Contour& contour,
                                   std::span<const double> samples) {
  Winding winding(loop, contour, samples.front());
  for (const double w : samples.subspan(1)) {
    if (!winding.advance(w)) return {};
  }
  return winding.phase();
}

}  // namespace

MissedPoles missed_poles(const Measured& plant, const NarrowResonance& resonance,
                         const WindingLoop& interpolated, const Contour& contour) {
  constexpr MissedPoles kUnknown{-2, 2};
  const auto samples =
      plant.frequencies().subspan(resonance.first, resonance.last - resonance.first + 1);
  const std::optional<double> seen = phase_across(interpolated, contour, samples);
  if (!seen) return kUnknown;

  std::optional<MissedPoles> range;
  WindingLoop loop = interpolated;
  loop.envelope = nullptr;
  loop.poles.emplace_back();
  const double least =
      kLeastSampledDamping * (samples[1] - samples[0]) + 10 * contour.gap(samples.back());
  for (const double side : {-1.0, 1.0}) {
    // Without a pair of unstable poles, a negative decay only shows how far off the fit is.
    const bool must_decay = plant.unstable_poles() < 2;
    double decay = side * resonance.pole_error +
                   (must_decay && side > 0 ? std::abs(resonance.decay) : resonance.decay);
    if (decay > -least || must_decay) decay = std::max(decay, least);
    const Complex pole(resonance.frequency, decay);
    loop.poles.back() = lti::Point::at_s({-decay, resonance.frequency}, contour.sample_time).x;
    for (const double twist : {-1.0, 1.0}) {
      const double error = resonance.residue_error;
      const CMatrix residue = std::exp(Complex(-side * error, twist * error)) * resonance.residue;
      loop.plant = [&](const lti::Point& at) {
        return resonant_response(plant, pole, residue, at.s.imag());
      };
      const std::optional<double> phase = phase_across(loop, contour, samples);
      if (!phase) return kUnknown;
      const int missed = static_cast<int>(std::lround((*seen - *phase) / lti::kPi));
      if (!range) range = {missed, missed};
      range = {std::min(range->least, missed), std::max(range->most, missed)};
    }
  }
  return *range;
}

}  // namespace loopwright::internal
