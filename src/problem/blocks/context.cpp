#include "problem/blocks/context.hpp"

#include <algorithm>

namespace loopwright::internal {

BlockContext context_of(const Setup& setup) {
  BlockContext context{setup.controls(), setup.measurements(), setup.sample_time, setup.band};
  for (const Scenario& plant : setup.plants) {
    if (plant.data) context.data_end = std::min(context.data_end, plant.data->band().to);
  }
  for (const LoopGoal& goal : setup.goals) {
    for (const LoopGoal::Term& term : goal.terms) {
      context.sees_reference |=
          term.on == Map::kTyr || term.on == Map::kTur || term.on == Map::kTer;
    }
  }
  context.strictly_proper = setup.needs_strictly_proper;
  return context;
}

}  // namespace loopwright::internal
