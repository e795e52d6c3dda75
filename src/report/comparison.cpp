#include "loopwright/comparison.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "report/summary_parts.hpp"

namespace loopwright {
namespace io {
namespace {

/// One controller's side of the table. An empty value does not apply.
using Column = std::vector<std::pair<std::string, std::string>>;

std::string judged(double value, bool missed) {
  const std::string text = std::isinf(value) ? "unbounded" : fmt::format("{:.6g}", value);
  return missed ? text + " NOT MET" : text;
}

Column column_of(const Result& result) {
  Column column{{"status", to_string(result.status)}};
  const bool stable = result.status == Status::kMet || result.status == Status::kUnmet;
  // The figures of a loop that is not stable would only mislead.
  const auto add = [&](std::string label, const std::string& value) {
    column.emplace_back(std::move(label), stable ? value : "");
  };
  add("gamma", result.gamma ? judged(*result.gamma, false) : "");
  if (result.maximized != Maximize::kNothing && result.maximized_value) {
    std::string name = "maximised " + to_string(result.maximized);
    std::ranges::replace(name, '_', ' ');
    add(name, judged(*result.maximized_value, false));
  }
  for (const GoalResult& goal : result.goals) {
    add(goal.name + (goal.limit ? fmt::format(", max {:.6g}", *goal.limit) : ", soft"),
        judged(goal.value, goal.limit && !goal.met));
  }
  for (const MarginResult& margin : result.margins) {
    add(fmt::format("{}, min {:.6g}", margin.name, margin.limit),
        margin.value == HUGE_VAL ? "unlimited" : judged(margin.value, !margin.met));
  }
  for (const WorstFigure& line : worst_margins(result.plants)) add(line.label, line.value);
  const char* mark = has_estimated_steps(result.plants) ? " (estimate)" : "";
  for (const WorstFigure& line : worst_steps(result.plants)) {
    add(line.label, line.value.empty() ? "" : line.value + mark);
  }
  return column;
}

/// Rows of a label and both values. Labels may repeat, and are then paired in order; one that only
/// `before` has follows the row that it followed there.
TextRows paired(const Column& before, const Column& after) {
  TextRows rows;
  for (const auto& [label, value] : after) rows.push_back({label, "", value});
  auto next = rows.begin();
  for (const auto& entry : before) {
    auto row = std::find_if(next, rows.end(), [&](const auto& r) { return r[0] == entry.first; });
    if (row == rows.end()) row = rows.insert(next, {entry.first, "", ""});
    (*row)[1] = entry.second;
    next = row + 1;
  }
  return rows;
}

}  // namespace
}  // namespace io

std::string comparison(const Result& before, const Result& after) {
  io::TextRows rows{{"", "before", "after"}};
  for (std::vector<std::string>& row : io::paired(io::column_of(before), io::column_of(after))) {
    if (row[1].empty() && row[2].empty()) continue;
    std::ranges::replace(row, std::string(), std::string("-"));
    rows.push_back(std::move(row));
  }
  return io::section(
      after.plants.size() > 1
          ? fmt::format("Before and after, the worst of {} plants", after.plants.size())
          : "Before and after",
      rows);
}

}  // namespace loopwright
