#pragma once

#include <optional>

#include "bounds/box.hpp"
#include "methods/convex/basis.hpp"

namespace loopwright::internal::bounds {

/// Tells whether one plant's stability boundary passes through a box. A closed-loop pole reaches
/// the boundary only where 1 + G K is zero at some frequency, so if that is nowhere in the box, all
/// its controllers have as many unstable poles as its centre.
class Boundary {
 public:
  /// Serves boxes within `whole`.
  Boundary(const Task& task, const convex::LinearBasis& basis, const Scenario& plant,
           const Box& whole);

  /// Unset if it surely does not; else the gain whose width is most to blame.
  [[nodiscard]] std::optional<int> may_cross(const Box& box);

 private:
  /// Between two frequencies, 1 + G K stays within `bow` of the chord from one value to the next.
  struct Batch {
    Affine from, to;
    Gains bow{};
    double constant_bow = 0;

    [[nodiscard]] bool clears_zero(const Box& box) const;
  };

  std::vector<Batch> stretches_;
  std::size_t last_blamed_ = 0;
};

}  // namespace loopwright::internal::bounds
