#pragma once

#include <optional>

#include "methods/convex/pole_search.hpp"

namespace loopwright::internal::coprime {

/// The `coprime` table. Poles are in rad/s; see `pole_as_given`.
struct Choices {
  convex::FactorChoice factors;
  int multiplier_order = 20;
  std::optional<double> multiplier_pole;
  bool shared_multiplier = false;
};

/// The checks that need no problem. Throws `InputError`.
void check_settings(const Settings& settings);
/// Throws `InputError`.
Choices read_choices(const Task& task);

/// A pole in the user's terms: rad/s, or a value of z when sampled.
double pole_as_given(double pole_rad_s, double T);

}  // namespace loopwright::internal::coprime
