#pragma once

#include <optional>
#include <vector>

#include "methods/convex/cone_grid.hpp"

namespace loopwright::internal::nyquist {

/// Each of these gives 1 + Ld, the reference of the cones.

/// For Ld = G K with the structure's controller `theta`. The structure must outlive it.
convex::Reference loop_of(const Structure& structure, Values theta);

/// For Ld = G K. Throws `InputError` unless K stabilises every plant.
convex::Reference loop_of_controller(const Task& task, const convex::ControllerFraction& fraction,
                                     const Expression& controller);

/// For one Ld, or one for each plant. Throws `InputError` unless each encircles -1 as a stable loop
/// of its plant and this controller does.
convex::Reference loop_of_expressions(const Task& task, const convex::ControllerFraction& fraction,
                                      const std::vector<Expression>& loops);

/// For the parameters' `start` values, if all the feedback part's have one and they stabilise.
std::optional<convex::Reference> loop_of_starts(const Task& task);

}  // namespace loopwright::internal::nyquist
