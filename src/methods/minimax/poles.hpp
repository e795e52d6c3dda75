#pragma once

#include "methods/minimax/working_set.hpp"
#include "requirements/rows.hpp"

namespace loopwright::internal::minimax {

/// The row of a pole's site: its value falls by `site.weights[0]` for each unit of decay rate.
/// The residue R of (I + G K)^-1 G gives d(pole) = -trace(R dK(pole)).
Row pole_row(const Structure& structure, ValuesView theta, const ActivePoint& site,
             const lti::Model& G);

/// A site for one of the closed loop's `poles`.
ActivePoint pole_site(int plant, const std::vector<Complex>& poles, std::size_t index);

/// Moves the closed-loop poles of the working set's models to the stable side by minimising their
/// abscissa, with delays replaced by Pade approximants. `w` is the loop's likely bandwidth. The
/// answer is the best found, and may be unstable.
Values stabilise(const Task& task, const WorkingSet& set, Values theta, double w);

}  // namespace loopwright::internal::minimax
