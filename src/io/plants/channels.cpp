#include <fmt/format.h>

#include <algorithm>

#include "base/text.hpp"
#include "io/plants/plant_formats.hpp"
#include "loopwright/limits.hpp"

namespace loopwright::io {
namespace {

/// The matrix that the names form if they are exactly g11, g12, ... in any order; else empty.
ChannelNames matrix_of(const std::vector<std::string>& names) {
  ChannelNames matrix(9, std::vector<std::string>(9));
  size_t rows = 0;
  size_t columns = 0;
  for (const std::string& name : names) {
    if (name.size() != 3 || lower_case(name)[0] != 'g' ||
        name.find_first_not_of("123456789", 1) != std::string::npos) {
      return {};
    }
    const auto row = static_cast<size_t>(name[1] - '1');
    const auto column = static_cast<size_t>(name[2] - '1');
    if (!matrix[row][column].empty()) return {};
    matrix[row][column] = name;
    rows = std::max(rows, row + 1);
    columns = std::max(columns, column + 1);
  }
  if (rows * columns != names.size()) return {};
  matrix.resize(rows);
  for (auto& row : matrix) row.resize(columns);
  return matrix;
}

}  // namespace

std::vector<std::vector<size_t>> select_channels(const std::vector<std::string>& available,
                                                 const ChannelNames& wanted,
                                                 const std::string& path, const Source& request) {
  if (wanted.empty() && available.size() == 1) return {{0}};
  const ChannelNames names = wanted.empty() ? matrix_of(available) : wanted;
  if (names.empty()) {
    throw InputError(request, fmt::format("{} has the channels {}; choose with --channels, or with "
                                          "'channels' in a problem file",
                                          path, listed(available)));
  }
  if (std::max(names.size(), names[0].size()) > limits::kChannels) {
    throw InputError(
        request,
        fmt::format("'channels' has more than the limit of {} rows or columns", limits::kChannels));
  }
  std::vector<std::vector<size_t>> positions;
  for (const auto& row : names) {
    if (row.empty() || row.size() != names[0].size()) {
      throw InputError(request, "the rows of 'channels' must have the same length, of at least 1");
    }
    positions.emplace_back();
    for (const std::string& name : row) {
      const auto found = std::ranges::find(available, name);
      if (found == available.end()) {
        throw InputError(request, fmt::format("{} has no channel {}; it has {}", path,
                                              in_quotes(name), listed(available)));
      }
      positions.back().push_back(static_cast<size_t>(found - available.begin()));
    }
  }
  return positions;
}

}  // namespace loopwright::io
