#include "problem/margin_goals.hpp"

namespace loopwright::internal {

std::vector<LoopGoal> goals_with_margins(const Setup& setup) {
  std::vector<LoopGoal> goals = setup.goals;
  const auto add = [&](const char* name, Map on, double margin, double shift) {
    goals.push_back(plain_goal(on, 1 / margin, shift));
    goals.back().name = name;
  };
  const Margins& margins = setup.margins;
  if (margins.modulus) add("modulus", Map::kS, *margins.modulus, 0);
  if (margins.disk) add("disk", Map::kS, *margins.disk, -0.5);
  if (margins.disk && !setup.is_siso()) add("disk", Map::kSi, *margins.disk, -0.5);
  return goals;
}

}  // namespace loopwright::internal
