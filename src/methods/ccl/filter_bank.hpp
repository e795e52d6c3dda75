#pragma once

#include <vector>

#include "lti/realisation.hpp"

namespace loopwright::internal::ccl {

/// One input, and an output for each of these proper functions. A pole that they share has one
/// state: a copy could not be moved by feedback.
lti::Realisation filter_bank(const std::vector<lti::Rational>& functions);

}  // namespace loopwright::internal::ccl
