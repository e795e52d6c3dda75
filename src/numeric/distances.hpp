#pragma once

#include <span>
#include <vector>

#include "numeric/series.hpp"

namespace loopwright::lti {

/// Points of the complex plane, laid out for measuring the distance to all of them at once.
class PointSet {
 public:
  explicit PointSet(std::span<const Complex> points);

  struct Distances {
    double nearest = kInfinity;
    double reciprocal_sum = 0;
  };
  /// Each distance counts as no less than `least`.
  [[nodiscard]] Distances from(Complex x, double least = 0) const;

 private:
  std::vector<Lanes> packs_;
  std::vector<Complex> rest_;
};

}  // namespace loopwright::lti
