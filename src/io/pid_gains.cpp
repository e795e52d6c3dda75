#include "io/pid_gains.hpp"

#include <algorithm>
#include <optional>

#include "base/system/numbers.hpp"
#include "loopwright/limits.hpp"

namespace loopwright::io {
namespace {

/// Removes "_3" from the start of `text`, and returns 2.
std::optional<size_t> take_index(std::string_view& text) {
  if (!text.starts_with('_')) return std::nullopt;
  size_t index = 0;
  const char* const end = os::from_chars(text.data() + 1, text.data() + text.size(), index).ptr;
  if (index < 1 || index > limits::kChannels) return std::nullopt;
  text.remove_prefix(static_cast<size_t>(end - text.data()));
  return index - 1;
}

}  // namespace

Matrix pid_gain_matrix(const Controller& controller, const std::string& gain) {
  if (controller.type != "pid") return {};
  const Matrix& D = controller.feedback.D;
  size_t columns = D.empty() ? 0 : D[0].size();
  Matrix matrix;
  for (const auto& [name, value] : controller.parameters) {
    if (!name.starts_with(gain)) continue;
    std::string_view rest = std::string_view(name).substr(gain.size());
    const auto row = take_index(rest);
    const auto column = take_index(rest);
    if (!row || !column || !rest.empty()) continue;
    columns = std::max(columns, *column + 1);
    matrix.resize(std::max({matrix.size(), D.size(), *row + 1}));
    matrix[*row].resize(columns);
    matrix[*row][*column] = value;
  }
  for (auto& row : matrix) row.resize(columns);
  return matrix;
}

}  // namespace loopwright::io
