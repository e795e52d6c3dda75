#pragma once

#include <fmt/core.h>

#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "loopwright/error.hpp"

namespace loopwright::internal {

/// Throws `InputError` with the formatted cause unless the condition holds.
template <typename... Args>
void require(bool condition, const Source& source, fmt::format_string<Args...> cause,
             Args&&... args) {
  if (!condition) throw InputError(source, fmt::format(cause, std::forward<Args>(args)...));
}

inline void require_positive(double value, const Source& table, const std::string& key) {
  require(std::isfinite(value) && value > 0, table.at(key),
          "{} must be a positive, finite number, not {}", key, value);
}

inline void require_not_negative(double value, const Source& table, const std::string& key) {
  require(std::isfinite(value) && value >= 0, table.at(key),
          "{} must be a finite number, 0 or more, not {}", key, value);
}

template <typename T>
bool has_shape(const std::vector<std::vector<T>>& matrix, int rows, int cols) {
  if (std::cmp_not_equal(matrix.size(), rows)) return false;
  for (const auto& row : matrix) {
    if (std::cmp_not_equal(row.size(), cols)) return false;
  }
  return true;
}

}  // namespace loopwright::internal
