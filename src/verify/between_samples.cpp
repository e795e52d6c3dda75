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

/// False if it shows only in channels that the controller leaves alone, as an opened diagram does.
/// The loop is then judged as it would be on data without those channels.
bool shows_in_loop(const Measured& plant, const NarrowResonance& resonance, const lti::Model& K) {
  const CMatrix gain = K.response(lti::Point::at_frequency(resonance.frequency, K.sample_time()));
  std::vector<int> used;
  for (int i = 0; i < plant.outputs(); ++i) {
    for (int j = 0; j < plant.inputs(); ++j) {
      const bool is_read = gain.block(0, i, gain.rows(), 1).squared_norm() != 0;
      const bool is_driven = gain.block(j, 0, 1, gain.cols()).squared_norm() != 0;
      if (is_read && is_driven) used.push_back(i * plant.inputs() + j);
    }
  }
  if (used.empty() || std::ssize(used) == gain.size()) return !used.empty();
  // Enough on either side to tell the noise round it.
  constexpr std::size_t kBeside = 20;
  const std::size_t first = std::max(resonance.first, kBeside) - kBeside;
  const std::size_t end = std::min(resonance.last + kBeside, plant.frequencies().size());
  const auto w = plant.frequencies().subspan(first, end - first);
  std::vector<Complex> values;
  for (std::size_t k = first; k < end; ++k) {
    for (const int entry : used) values.push_back(plant.curve().value(k, entry));
  }
  const SampledCurve part(static_cast<int>(used.size()), 1, {w.begin(), w.end()},
                          std::move(values));
  return std::ranges::any_of(find_narrow_resonances(part), [&](const NarrowResonance& found) {
    return first + found.first <= resonance.last && first + found.last >= resonance.first;
  });
}

}  // namespace

MissedPoles missed_poles(const Measured& plant, const NarrowResonance& resonance,
                         const WindingLoop& interpolated, const Contour& contour) {
  constexpr MissedPoles kUnknown{-2, 2};
  if (!shows_in_loop(plant, resonance, *interpolated.K)) return {};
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
