#include "measured/between_samples.hpp"

#include <algorithm>

namespace loopwright::internal {

using lti::CMatrix;
using lti::Complex;

constexpr double kWellDamped = 0.3;      ///< A pole or zero with more damping makes no peak.
constexpr double kNarrowestPeak = 1e-3;  ///< In sample spacings: skirts tell no finer width.

CMatrix resonant_response(const Measured& plant, Complex pole, const CMatrix& residue, double w) {
  const SampledCurve& curve = plant.curve();
  const std::size_t k = curve.interval(w);
  const double from = curve.frequencies()[k];
  const double to = curve.frequencies()[k + 1];
  const double u = (w - from) / (to - from);
  const Complex bulge = 1.0 / (w - pole) - (1 - u) / (from - pole) - u / (to - pole);
  return plant.delay_factor(w) *
         ((1 - u) * curve.sample(k) + u * curve.sample(k + 1) + bulge * residue);
}

std::vector<double> unresolved_frequencies(const Measured& plant, const lti::Model& K) {
  const auto samples = plant.frequencies();
  std::vector<double> frequencies;
  for (const Complex feature : K.features()) {
    const double centre = feature.imag();
    if (!plant.band().contains(centre)) continue;
    const std::size_t k = plant.curve().interval(centre);
    const double spacing = samples[k + 1] - samples[k];
    const double width = std::max(std::abs(feature.real()), kLeastSampledDamping * centre);
    if (width >= spacing || width > kWellDamped * centre) continue;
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

std::vector<std::pair<double, CMatrix>> implied_responses(const Measured& plant) {
  std::vector<std::pair<double, CMatrix>> responses;
  for (const NarrowResonance& resonance : plant.narrow_resonances()) {
    const auto samples = plant.frequencies();
    const double spacing = samples[resonance.first + 2] - samples[resonance.first + 1];
    const double width =
        std::max(std::abs(resonance.decay) - resonance.pole_error, kNarrowestPeak * spacing);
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

}  // namespace loopwright::internal
