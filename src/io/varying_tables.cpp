#include "io/varying_tables.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "io/diagram_table.hpp"

namespace loopwright::io {
namespace {

Matrix read_varying_matrix(const Table& table, char name, Plant& plant) {
  const std::optional<Field> field = table.find(std::string(1, name));
  if (!field) return {};
  Matrix numbers;
  for (const std::vector<Field>& row : field->rows([](const Field& entry) { return entry; })) {
    std::vector<double>& values = numbers.emplace_back();
    for (const Field& entry : row) {
      if (entry.is_text()) {
        plant.varying_entries.push_back({name, static_cast<int>(numbers.size() - 1),
                                         static_cast<int>(values.size()), entry.expression()});
      }
      values.push_back(entry.is_text() ? 0 : entry.number());
    }
  }
  return numbers;
}

std::vector<double> read_numbers(const Field& field) { return field.list(&Field::number); }

ScheduleAxis read_axis(const Field& field) {
  const Table table(field, {"name", "min", "max", "degree", "breakpoints"});
  ScheduleAxis axis{table.require("name").text(), table.require("min").number(),
                    table.require("max").number()};
  table.read("degree", axis.degree, &Field::whole);
  table.read_list("breakpoints", axis.breakpoints, &Field::number);
  return axis;
}

Node axis_node(const ScheduleAxis& axis) {
  TableBuilder table;
  table.add("name", axis.name);
  table.add("min", axis.min);
  table.add("max", axis.max);
  if (axis.breakpoints.empty()) table.add("degree", axis.degree);
  table.add_unless("breakpoints", axis.breakpoints);
  return table.take();
}

ScheduleLaw read_law(const Field& field) {
  const Table table(field, {"parameter", "axes", "coefficients"});
  return {table.require("parameter").text(), table.require("axes").list(read_axis),
          read_numbers(table.require("coefficients"))};
}

Node law_node(const ScheduleLaw& law) {
  TableBuilder table;
  table.add("parameter", law.parameter);
  table.add("axes", list_node(law.axes, axis_node));
  table.add("coefficients", law.coefficients);
  return table.take();
}

SchedulePoint read_point(const Field& field) {
  const Table table(field, {"at", "parameters"});
  return {read_named_values(table.require("at")), read_named_values(table.require("parameters"))};
}

Node point_node(const SchedulePoint& point) {
  TableBuilder table;
  table.add("at", named_values_node(point.at));
  table.add("parameters", named_values_node(point.parameters));
  return table.take();
}

}  // namespace

std::vector<Range> read_ranges(const Field& field) {
  std::vector<Range> ranges;
  for (const auto& [name, range] : field.members()) {
    if (!range.is_table()) range.expected("a table such as { min = 2, max = 5 }");
    const Table table(range, {"min", "max"});
    ranges.push_back(
        {name, table.require("min").number(), table.require("max").number(), table.source()});
  }
  return ranges;
}

TableBuilder ranges_table(const std::vector<Range>& ranges) {
  TableBuilder all;
  for (const Range& range : ranges) {
    TableBuilder table;
    table.add("min", range.min);
    table.add("max", range.max);
    all.add(range.name, table.take());
  }
  return all;
}

NamedValues read_named_values(const Field& field) {
  NamedValues values;
  for (const auto& [name, value] : field.members())
    values.emplace_back(name, value.extended_number());
  return values;
}

Node named_values_node(const NamedValues& values) {
  TableBuilder table;
  for (const auto& [name, value] : values) table.add(name, value);
  return table.take();
}

void read_varying_matrices(const Table& table, Plant& plant) {
  plant.model =
      StateSpace{read_varying_matrix(table, 'A', plant), read_varying_matrix(table, 'B', plant),
                 read_varying_matrix(table, 'C', plant), read_varying_matrix(table, 'D', plant)};
}

Node varying_matrix_node(char name, const Matrix& numbers, const Plant& plant) {
  Node rows = node(numbers);
  for (const VaryingEntry& entry : plant.varying_entries) {
    if (entry.matrix != name) continue;
    if (entry.row < 0 || entry.row >= std::ssize(numbers) || entry.column < 0 ||
        entry.column >= std::ssize(numbers[entry.row])) {
      throw InputError(entry.value.source,
                       fmt::format("the entry '{}' lies outside {}", entry.value.text, name));
    }
    Node& row = std::get<Node::List>(rows.value)[entry.row];
    std::get<Node::List>(row.value)[entry.column] = node(entry.value);
  }
  return rows;
}

Schedule read_schedule(const Field& field) {
  if (!field.is_table()) field.expected(R"(a table such as { on = ["load"], degree = 2 })");
  const Table table(field, {"on", "degree", "breakpoints"});
  Schedule schedule{.on = read_signals(table.require("on")), .source = table.source()};
  table.read("degree", schedule.degree, &Field::whole);
  const std::optional<Field> breakpoints = table.find("breakpoints");
  if (!breakpoints) return schedule;
  if (breakpoints->is_table()) {
    const Table by_name(*breakpoints, schedule.on);
    for (const std::string& name : schedule.on)
      schedule.breakpoints.push_back(read_numbers(by_name.require(name)));
  } else if (std::ranges::any_of(breakpoints->items(), &Field::is_list)) {
    schedule.breakpoints = breakpoints->list(read_numbers);
  } else {
    schedule.breakpoints = {read_numbers(*breakpoints)};
  }
  return schedule;
}

Node schedule_node(const Schedule& schedule) {
  TableBuilder table;
  table.add("on", schedule.on);
  table.add_unless("degree", schedule.degree);
  table.add_unless("breakpoints", schedule.breakpoints);
  return table.take();
}

GainSchedule read_gain_schedule(const Field& field) {
  const Table table(field, {"on", "laws", "points"});
  return {read_signals(table.require("on")), table.require("laws").list(read_law),
          table.require("points").list(read_point)};
}

Node gain_schedule_node(const GainSchedule& schedule) {
  TableBuilder table;
  table.add("on", schedule.on);
  table.add("laws", list_node(schedule.laws, law_node));
  table.add("points", list_node(schedule.points, point_node));
  return table.take();
}

}  // namespace loopwright::io
