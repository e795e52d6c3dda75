#pragma once

#include <cmath>

#include "support/problems.hpp"

/// Loops for the tests of what is made from a result.
namespace loopwright::test {

/// Text that would end a comment, a string or a script, and bytes that are not UTF-8.
inline constexpr const char* kHostileName =
    "</script><!-- */ *) (* {0} %} \"\"\" ?\?/ \\\nINJECTED \xC3\xA9\xFF";

/// exp(-0.1 s) / (s + 1)^2
inline std::complex<double> lag_at(double w) {
  const std::complex<double> s(0, w);
  return std::exp(-0.1 * s) / ((s + 1.0) * (s + 1.0));
}

/// That response as simulated data, times each entry of a square matrix that is given by rows.
inline Plant measured_lag(const std::vector<double>& gains = {1}) {
  FrequencyData data;
  data.outputs = data.inputs = static_cast<int>(std::sqrt(gains.size()));
  for (int k = 0; k <= 160; ++k) {
    data.frequency_rad_s.push_back(std::pow(10.0, k / 40.0 - 2));
    for (const double gain : gains) data.response.push_back(gain * lag_at(data.frequency_rad_s[k]));
  }
  return {.model = data};
}

inline Problem limited_loop(Plant plant) {
  return {.plants = {std::move(plant)}, .goals = {goal_on(Map::kS, "", 2)}};
}

}  // namespace loopwright::test
