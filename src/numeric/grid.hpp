#pragma once

#include <vector>

#include "numeric/types.hpp"

namespace loopwright::lti {

struct Band {
  double from = 0;
  double to = kInfinity;

  [[nodiscard]] bool contains(double w) const { return w >= from && w <= to; }
  [[nodiscard]] double centre() const { return std::sqrt(from * to); }
};

/// `points` >= 2 frequencies from one end to the other, both exact.
std::vector<double> log_spaced(Band band, int points);
std::vector<double> linearly_spaced(Band band, int points);

/// Rising frequencies over a finite, positive band, both ends included. Each step is at most
/// `fineness` times the distance from jw to the origin and to the nearest of `features` (values of
/// s). A feature's damping ratio counts as at least `least_damping`, and no frequency falls exactly
/// on an undamped one. The cost is about linear in the number of features.
std::vector<double> resolving_grid(Band band, const std::vector<Complex>& features, double fineness,
                                   double least_damping);

}  // namespace loopwright::lti
