#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace loopwright::internal {

/// ASCII letters only.
std::string lower_case(std::string_view text);

/// With a capital letter and a full stop.
std::string as_sentence(std::string text);

/// The candidate that is fewest edits away from `word`, ignoring case. There must be a candidate.
std::string nearest(std::string_view word, const std::vector<std::string>& candidates);

}  // namespace loopwright::internal
