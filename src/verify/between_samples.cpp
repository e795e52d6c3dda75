#include "verify/between_samples.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

namespace loopwright::internal {
namespace {

using lti::Complex;
using lti::Gain;

constexpr double kLeastDamping = 1e-6;

std::optional<double> phase_across(const WindingLoop& loop, const Contour& contour,
                                   std::span<const double> samples) {
  Winding winding(loop, contour, samples.front());
  for (const double w : samples.subspan(1)) {
    if (!winding.advance(w)) return {};
  }
  return winding.phase();
}

/// The curve through the samples that has this pole and is otherwise straight between them.
Gain resonant_response(const Measured& plant, Complex pole, const Gain& residue, double w) {
  const SampledCurve& curve = plant.curve();
  const std::size_t k = curve.interval(w);
  const double from = curve.frequencies()[k];
  const double to = curve.frequencies()[k + 1];
  const double u = (w - from) / (to - from);
  const Complex bulge = 1.0 / (w - pole) - (1 - u) / (from - pole) - u / (to - pole);
  return plant.delay_factor(w) *
         ((1 - u) * curve.sample(k) + u * curve.sample(k + 1) + bulge * residue);
}

}  // namespace

std::vector<double> unresolved_frequencies(const Measured& plant, const lti::Model& K) {
  const auto samples = plant.frequencies();
  std::vector<double> frequencies;
  for (const Complex feature : K.features()) {
    const double centre = feature.imag();
    if (!plant.band().contains(centre)) continue;
    const std::size_t k = plant.curve().interval(centre);
    const double spacing = samples[k + 1] - samples[k];
    const double width = std::max(std::abs(feature.real()), kLeastDamping * centre);
    if (width >= spacing || width > 0.3 * centre) continue;
    if (std::abs(feature.real()) == width) frequencies.push_back(centre);
    for (double offset = 0.25 * width; offset < spacing; offset *= 1.5) {
      frequencies.push_back(centre - offset);
      frequencies.push_back(centre + offset);
    }
  }
  std::erase_if(frequencies, [&](double w) { return !plant.band().contains(w); });
  std::sort(frequencies.begin(), frequencies.end());
  frequencies.erase(std::unique(frequencies.begin(), frequencies.end()), frequencies.end());
  return frequencies;
}

std::vector<std::pair<double, Gain>> implied_responses(const Measured& plant) {
  std::vector<std::pair<double, Gain>> responses;
  for (const NarrowResonance& resonance : plant.narrow_resonances()) {
    const auto samples = plant.frequencies();
    const double spacing = samples[resonance.first + 2] - samples[resonance.first + 1];
    const double width = std::max(std::abs(resonance.decay) - resonance.pole_error, 1e-3 * spacing);
    const bool grows = resonance.decay < 0 && plant.unstable_poles() >= 2;
    const Complex pole(resonance.frequency, grows ? -width : width);
    for (double offset = 0.15 * width; offset < spacing; offset *= 1.7) {
      for (const double w : {pole.real() - offset, pole.real() + offset}) {
        responses.emplace_back(w, resonant_response(plant, pole, resonance.residue, w));
      }
    }
  }
  std::erase_if(responses, [&](const auto& each) { return !plant.band().contains(each.first); });
  return responses;
}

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
  const double least = kLeastDamping * (samples[1] - samples[0]) + 10 * contour.gap(samples.back());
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
      const Gain residue = std::exp(Complex(-side * error, twist * error)) * resonance.residue;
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
