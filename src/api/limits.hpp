#pragma once

#include "bounds/prove.hpp"

namespace loopwright::internal {

/// Adds to a tuned result its bounds, what slack in each binding limit would buy, and, if the
/// limits are not met, which ones conflict.
void explain_limits(const Task& task, const Proposal& proposal, const bounds::Proof& proof,
                    Result& result);

}  // namespace loopwright::internal
