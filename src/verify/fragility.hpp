#pragma once

#include "requirements/requirement.hpp"

namespace loopwright::internal {

/// See `Result::fragility`. The loop must have its disk margin.
/// `at` is the signal at which a diagram's loop is broken.
std::string fragility(const LoopAnalysis& loop, const std::string& at = "");

}  // namespace loopwright::internal
