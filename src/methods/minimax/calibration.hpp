#pragma once

#include "methods/minimax/performance.hpp"

namespace loopwright::internal::minimax {

/// Corrects the search's estimates of the goals by the verifier's values for this proposal. False
/// if they agree already. In a `cautious` round, the estimate of a hard goal may only rise, which
/// ends any see-saw with a value that moves in jumps.
bool calibrate(const Task& task, const Proposal& proposal, bool cautious, SampledSet& set);

}  // namespace loopwright::internal::minimax
