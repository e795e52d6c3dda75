#pragma once

#include "base/random.hpp"
#include "identify/identify.hpp"
#include "numeric/types.hpp"

/// Simulated records of known plants.
namespace loopwright::identification::testing {

using internal::Random;
using Samples = std::vector<double>;

/// Random signs that repeat after `period`, each held for `clock` samples.
inline Samples white(std::size_t period, std::size_t length, Random& random,
                     std::size_t clock = 1) {
  Samples samples(length);
  for (std::size_t k = 0; k < length; ++k) {
    samples[k] = k >= period      ? samples[k - period]
                 : k % clock == 0 ? random.sign()
                                  : samples[k - 1];
  }
  return samples;
}

/// y[k] = 0.7 y[k-1] + 0.5 u[k-1], sampled at 1 Hz.
inline lti::Complex plant_at(double w) { return 0.5 / (std::polar(1.0, w) - 0.7); }

/// That plant under u = r - feedback * (y + noise); y is recorded with that noise and a drift.
inline Experiment simulate(const Samples& r, double feedback, double noise, Random& random,
                           double drift = 0) {
  Experiment experiment{{{"u"}}, {{"y"}}, {{"r", r}}, 1.0};
  double state = 0;
  for (std::size_t k = 0; k < r.size(); ++k) {
    const double y = state + noise * random.normal();
    const double u = r[k] - feedback * y;
    experiment.inputs[0].samples.push_back(u);
    experiment.outputs[0].samples.push_back(y + drift * static_cast<double>(k));
    state = 0.7 * state + 0.5 * u;
  }
  if (feedback == 0) experiment.references.clear();
  return experiment;
}

inline Experiment without_reference(Experiment experiment) {
  experiment.references.clear();
  return experiment;
}

/// The share of the discs that hold that plant.
inline double coverage(const FrequencyData& data) {
  double inside = 0;
  for (std::size_t k = 0; k < data.frequency_rad_s.size(); ++k) {
    const double error = std::abs(data.response[k] - plant_at(data.frequency_rad_s[k]));
    inside += error <= data.error_radius[k] ? 1 : 0;
  }
  return inside / static_cast<double>(data.frequency_rad_s.size());
}

}  // namespace loopwright::identification::testing
