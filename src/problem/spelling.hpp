#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace loopwright::internal {

/// ASCII letters only.
std::string lower_case(std::string_view text);

/// The candidate that is fewest edits away from `word`, ignoring case. There must be a candidate.
std::string nearest(std::string_view word, const std::vector<std::string>& candidates);

}  // namespace loopwright::internal
