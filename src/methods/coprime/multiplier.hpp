#pragma once

#include <vector>

#include "numeric/types.hpp"

namespace loopwright::internal::coprime {

/// F = sum_k coefficients[k] ((pole - s) / (pole + s))^k, which spans the Laguerre functions (16).
/// When sampled, s stands for Tustin's rule, and the pole 2 / T gives an FIR filter.
struct Multiplier {
  double pole = 1;
  std::vector<double> coefficients{1};

  [[nodiscard]] lti::Complex operator()(lti::Complex s) const;
};

/// At one frequency, the cones hold while F psi is within `allowance` radians of the real axis.
struct PhaseTarget {
  lti::Complex s;
  lti::Complex psi;  ///< Of size 1.
  double allowance = 0;
};

/// The multiplier of this order, with one of these poles, that leaves the most of the allowances
/// unused, which is the room that the next controller can move into. `start` if none does better.
Multiplier fit_multiplier(const std::vector<PhaseTarget>& targets, const Multiplier& start,
                          int order, const std::vector<double>& poles);

}  // namespace loopwright::internal::coprime
