#pragma once

#include <optional>

#include "loopwright/settings.hpp"

namespace loopwright::internal::lp {

/// The user's `lp` table. Angles are in radians and frequencies in rad/s.
struct Choices {
  std::optional<double> margin;  ///< l; its least value when it is maximised.
  std::optional<double> alpha;
  std::optional<double> beta;
  std::optional<double> crossover;          ///< w_x
  std::optional<double> crossover_gap;      ///< m of (36)
  std::optional<double> low_frequency;      ///< w_l of (32)
  std::optional<double> margin_weight;      ///< lambda of (24)
  std::optional<double> min_integral_gain;  ///< K_min of (36)
  std::optional<double> effort_limit;       ///< K_u of (26)
  std::optional<double> effort_from;        ///< w_u of (26)
};

/// Throws `InputError`.
Choices read_choices(const Settings& settings);

}  // namespace loopwright::internal::lp
