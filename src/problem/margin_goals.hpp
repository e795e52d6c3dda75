#pragma once

#include "problem/setup.hpp"

namespace loopwright::internal {

/// The problem's goals, then the margins that are peaks of a map, each named as in [margins].
std::vector<LoopGoal> goals_with_margins(const Setup& setup);

}  // namespace loopwright::internal
