#pragma once

#include "methods/lmi/design.hpp"
#include "methods/lmi/samples.hpp"

namespace loopwright::internal::lmi {

/// What one step asks of the goals.
struct Demand {
  struct Bound {
    double level = 0;  ///< 0 leaves the goal out.
    double share = 0;  ///< Of the step's margin.
  };
  std::vector<Bound> goals;
  double most_margin = 0;
  bool grows_integral_gain = false;
};

struct Step {
  Values change;  ///< Of the unknowns.
  double margin = 0;
};

/// Steps 4 and 5: forms the LMIs around x, and of their solutions takes the one with the largest
/// margin, where the paper takes any. `aim` is the margin expected. Unset if the solver fails.
std::optional<Step> solve_step(const Design& design, Samples& samples, const Values& x,
                               const Demand& demand, double aim, int iteration);

}  // namespace loopwright::internal::lmi
