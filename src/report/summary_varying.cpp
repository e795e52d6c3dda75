#include <fmt/format.h>

#include <algorithm>

#include "problem/box/formulas.hpp"
#include "report/summary_parts.hpp"

namespace loopwright::io {
namespace {

constexpr std::size_t kMostScheduleColumns = 8;

/// A table's breakpoints; otherwise the ends and a few even steps between them.
bool is_shown(const GainSchedule& schedule, const SchedulePoint& point) {
  const double parts = schedule.on.size() == 1 ? 4 : schedule.on.size() == 2 ? 2 : 1;
  return std::ranges::all_of(schedule.laws.front().axes, [&](const ScheduleAxis& axis) {
    const auto found = std::ranges::find(point.at, axis.name, &NamedValues::value_type::first);
    if (found == point.at.end()) return false;
    if (!axis.breakpoints.empty()) return std::ranges::count(axis.breakpoints, found->second) > 0;
    const double steps = parts * (found->second - axis.min) / (axis.max - axis.min);
    return std::abs(steps - std::round(steps)) < 1e-6;
  });
}

}  // namespace

std::string box_section(const Result& result) {
  if (!result.box) return "";
  const BoxResult& box = *result.box;
  TextRows rows{{"- " + box.coverage}};
  for (const GoalResult& goal : result.goals) {
    if (goal.proved_bound)
      rows.push_back({fmt::format("- No plant in the box has {} above {:.6g}.", goal.name,
                                  *goal.proved_bound)});
  }
  if (box.growth.value_or(0) > 0) {
    rows.push_back(
        {fmt::format("- Stability is lost when the ranges are {:.3g} times as wide, at {}.",
                     *box.growth, internal::describe_values(box.lost_at))});
  } else if (!box.growth && box.searched_growth > 0) {
    rows.push_back(
        {fmt::format("- No unstable loop was found with ranges up to {:g} times as wide.",
                     box.searched_growth)});
  }
  return section("The box", rows);
}

std::string schedule_section(const Controller& controller) {
  if (!controller.schedule || controller.schedule->laws.empty() ||
      controller.schedule->points.empty())
    return "";
  const GainSchedule& schedule = *controller.schedule;
  const NamedValues& first = schedule.points.front().parameters;
  std::vector<std::size_t> columns;
  for (std::size_t k = 0; k < first.size(); ++k) {
    const auto is_law = [&](const ScheduleLaw& law) { return law.parameter == first[k].first; };
    const auto differs = [&](const SchedulePoint& point) {
      return k < point.parameters.size() && point.parameters[k] != first[k];
    };
    if (std::ranges::any_of(schedule.laws, is_law) || std::ranges::any_of(schedule.points, differs))
      columns.push_back(k);
  }
  TextRows table{schedule.on};
  for (const std::size_t k : columns) table[0].push_back(first[k].first);
  for (const SchedulePoint& point : schedule.points) {
    if (!is_shown(schedule, point) || point.parameters.size() != first.size()) continue;
    std::vector<std::string>& row = table.emplace_back();
    for (const auto& [name, value] : point.at) row.push_back(fmt::format("{:.6g}", value));
    for (const std::size_t k : columns)
      row.push_back(fmt::format("{:.6g}", point.parameters[k].second));
    row.resize(table[0].size());
  }
  if (table[0].size() > std::max(kMostScheduleColumns, table.size())) {
    TextRows turned(table[0].size());
    for (const std::vector<std::string>& row : table) {
      for (std::size_t k = 0; k < row.size(); ++k) turned[k].push_back(row[k]);
    }
    table = std::move(turned);
  }
  const bool are_tables = std::ranges::all_of(schedule.laws, [](const ScheduleLaw& law) {
    return !law.axes.empty() && !law.axes[0].breakpoints.empty();
  });
  return section(fmt::format("Schedule, {}; the controller above is the one in its middle",
                             are_tables ? "linear between these points" : "at some of its points"),
                 table);
}

}  // namespace loopwright::io
