#include "base/spelling.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace loopwright::internal {
namespace {

constexpr size_t kLongestWord = 60;

/// Insertions, deletions, substitutions and swaps of neighbours.
size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  std::vector<size_t> above = row;
  for (size_t i = 1; i <= a.size(); ++i) {
    const std::vector<size_t> two_above = std::exchange(above, row);
    row[0] = i;
    for (size_t j = 1; j <= b.size(); ++j) {
      const size_t substitution = above[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1);
      row[j] = std::min({above[j] + 1, row[j - 1] + 1, substitution});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        row[j] = std::min(row[j], two_above[j - 2] + 1);
      }
    }
  }
  return row.back();
}

}  // namespace

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lower;
}

std::string as_sentence(std::string text) {
  if (text.empty()) return text;
  if (text[0] >= 'a' && text[0] <= 'z') text[0] = static_cast<char>(text[0] - 'a' + 'A');
  return text.ends_with('.') ? text : text + '.';
}

std::string nearest(std::string_view word, const std::vector<std::string>& candidates) {
  const std::string lower = lower_case(word.substr(0, kLongestWord));
  const auto distance = [&](const std::string& candidate) {
    const std::string other = lower_case(candidate.substr(0, kLongestWord));
    // "phase" means "phase_deg", though shorter words are fewer edits away.
    const bool abbreviates = std::min(lower.size(), other.size()) >= 3 && lower != other &&
                             (other.starts_with(lower) || lower.starts_with(other));
    return abbreviates ? 1 : edit_distance(lower, other);
  };
  return *std::ranges::min_element(candidates, {}, distance);
}

}  // namespace loopwright::internal
