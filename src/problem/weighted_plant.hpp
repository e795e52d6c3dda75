#pragma once

#include <string>
#include <variant>

#include "lti/realisation.hpp"
#include "problem/goal.hpp"
#include "problem/scenario.hpp"

namespace loopwright::internal {

/// A generalised plant (w, u) -> (z, y), in x. Closed with u = +K y, where K is the controller as
/// the user knows it, its map from w to z has the gain of a goal.
struct WeightedPlant {
  lti::Realisation system;
  int measurements = 0;
  int controls = 0;
  /// The last states belong to the weights. Only z sees them, so no controller moves their poles,
  /// which are stable or on the boundary.
  int weight_states = 0;
  /// False if a sampled problem has a weight in s: the goal reads it at j w, and `system` has it
  /// through Tustin's rule.
  bool exact = true;
};

/// One plant and one goal in state space, or the reason, as a clause, that they have no such form.
std::variant<WeightedPlant, std::string> weighted_plant(const Scenario& plant, const LoopGoal& goal,
                                                        double T);

}  // namespace loopwright::internal
