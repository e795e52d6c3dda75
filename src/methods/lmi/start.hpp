#pragma once

#include "methods/lmi/design.hpp"

namespace loopwright::internal::lmi {

/// Step 1: gains that meet the constraints, and are stable if any that were tried are. The user's
/// start comes first. Throws `InputError` if the constraints contradict each other.
Proposal find_start(const Design& design);

}  // namespace loopwright::internal::lmi
