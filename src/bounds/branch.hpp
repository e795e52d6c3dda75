#pragma once

#include "methods/task.hpp"

namespace loopwright::internal::bounds {

/// Why branch and bound cannot take the problem, as a clause.
std::optional<std::string> branching_refusal(const Task& task, const Proposal& best);

struct BranchBound {
  /// No stable controller in the box gets under this: gamma, or 1 / the integral gain, with the
  /// hard goals met; or, if `best` does not meet them, the worst ratio of a hard goal to its limit.
  double level = 0;
  std::string box;  ///< For the user: "kp from -5 to 5, ...".
  std::size_t boxes = 0;
  bool complete = false;  ///< The gap was closed as far as it is ever taken.
};

/// Branch and bound over a wide box of gains around `best`, which a better find replaces.
BranchBound branch_and_bound(const Task& task, Proposal& best);

}  // namespace loopwright::internal::bounds
