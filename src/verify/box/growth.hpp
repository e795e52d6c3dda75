#pragma once

#include "verify/box/survey.hpp"

namespace loopwright::internal {

/// Sets `growth`, `lost_at` and `searched_growth`: the least stretch of the uncertain ranges at
/// which a search along rays from the middle finds a loop that is not stable.
void find_growth(const Survey& survey, BoxResult& result);

}  // namespace loopwright::internal
