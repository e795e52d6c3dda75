#pragma once

#include "problem/box/box.hpp"

namespace loopwright::internal {

/// Where in the box the peak goals and S are likely to be highest. At each of some frequencies the
/// gain is maximised over the plant's axes, on the model as it is written, which takes a thousandth
/// of the time of verifying a plant. Needs `box.model(origin)`, and goals and a controller that do
/// not change with the operating point.
std::vector<Case> scan_for_peaks(const Box& box, std::size_t origin, const Setup& setup,
                                 const Candidate& controller, double crossover);

}  // namespace loopwright::internal
