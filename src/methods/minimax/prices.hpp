#pragma once

#include "methods/task.hpp"

namespace loopwright::internal::minimax {

/// A hard goal or margin that holds an optimum back, on one plant.
struct Price {
  std::optional<std::size_t> goal;  ///< Unset for a margin.
  std::string name;
  std::string plant;
  Band band;  ///< From the lowest to the highest frequency at which it binds.
  /// Its Lagrange multiplier: the percent that the objective gains from 1 % of room. Where the
  /// goals are not met, only its share among the others has a meaning.
  double multiplier = 0;
};

/// At a local optimum of minimax.
std::vector<Price> prices(const Task& task, const Proposal& optimum);

}  // namespace loopwright::internal::minimax
