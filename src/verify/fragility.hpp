#pragma once

#include "requirements/requirement.hpp"

namespace loopwright::internal {

/// See `Result::fragility`. The loop must have its disk margin.
std::string fragility(const LoopAnalysis& loop);

}  // namespace loopwright::internal
