#include "problem/diagram/channels.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "base/require.hpp"
#include "base/text.hpp"

namespace loopwright::internal {
namespace {

ExpressionMatrix transposed(const ExpressionMatrix& rows) {
  ExpressionMatrix columns;
  for (const auto& row : rows) {
    columns.resize(std::max(columns.size(), row.size()));
    for (std::size_t j = 0; j < row.size(); ++j) columns[j].push_back(row[j]);
  }
  return columns;
}

/// The weight times the matrix that makes these sums of the named channels.
ExpressionMatrix picking(const ExpressionMatrix& weight, const std::vector<std::string>& sums,
                         const std::vector<std::string>& names, const Source& table,
                         const std::string& key) {
  const bool is_scalar = weight.empty() || has_shape(weight, 1, 1);
  const std::size_t rows = is_scalar ? sums.size() : weight.size();
  require(is_scalar || has_shape(weight, static_cast<int>(rows), static_cast<int>(sums.size())),
          table.at(key), "the weight does not fit the {} signals of {}", sums.size(), key);
  ExpressionMatrix product(rows, std::vector<Expression>(names.size(), {"0", table.at(key)}));
  for (std::size_t k = 0; k < sums.size(); ++k) {
    for (const NamedTerm& term : parse_sum(sums[k], table.at(key), key)) {
      const std::size_t column = std::ranges::find(names, term.name) - names.begin();
      require(column < names.size(), table.at(key),
              "{}: on this generalised plant it is one of {}, not '{}'", key, io::listed(names),
              term.name);
      for (std::size_t i = 0; i < rows; ++i) {
        if (is_scalar && i != k) continue;
        const std::string text =
            weight.empty() ? "1" : weight[is_scalar ? 0 : i][is_scalar ? 0 : k].text;
        product[i][column].text += fmt::format(" {} ({})", term.sign < 0 ? '-' : '+', text);
      }
    }
  }
  return product;
}

}  // namespace

void select_channels(Goal& goal, const PlantSignals& channels) {
  require(goal.at.empty() && goal.open.empty(), goal.source,
          "at and open are for a diagram; a generalised plant takes from and to");
  if (std::ranges::all_of(goal.terms, [](const GoalTerm& term) { return term.to.empty(); })) return;
  const std::vector<std::string> from = goal.terms.front().from;
  require(goal.reference.empty(), goal.source.at("reference"),
          "between channels of a generalised plant, make the reference a part of the plant");
  std::vector<std::string> names;
  for (GoalTerm& term : goal.terms) {
    require(term.from == from && !term.to.empty(), goal.source,
            "on a generalised plant, the terms of a goal have the same from, and each has a to");
    names.insert(names.end(), term.to.begin(), term.to.end());
    term = {Map::kTzw, picking(term.weight, term.to, channels.outputs, goal.source, "to"),
            term.source};
  }
  goal.right_weight = transposed(
      picking(transposed(goal.right_weight), from, channels.inputs, goal.source, "from"));
  if (!goal.name.empty()) return;
  goal.name = fmt::format("{}{} to {}", goal.measure == "peak" ? "" : goal.measure + " of ",
                          fmt::join(from, ", "), fmt::join(names, ", "));
}

}  // namespace loopwright::internal
