#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/document/builder.hpp"
#include "base/text.hpp"
#include "io/problem_tables.hpp"
#include "io/varying_tables.hpp"
#include "problem/blocks/types.hpp"

namespace loopwright::io {
namespace {

using internal::block_types;
using internal::BlockType;

bool takes(const BlockType& type, const std::string& key) {
  return std::ranges::count(type.keys, key) > 0;
}

std::vector<std::string> all_keys() {
  std::vector<std::string> keys = {"type", "factor", "pattern", "stable", "parameters", "schedule"};
  for (const BlockType& form : block_types()) {
    keys.insert(keys.end(), form.keys.begin(), form.keys.end());
  }
  return keys;
}

/// The controller's type, after refusing the keys of other types.
ControllerType read_type(const Table& table) {
  std::vector<std::string> names;
  for (const BlockType& form : block_types()) names.push_back(form.name);
  const BlockType& chosen = block_types()[table.require("type").choice(names)];
  for (const BlockType& other : block_types()) {
    for (const std::string& key : other.keys) {
      if (!table.has(key) || takes(chosen, key)) continue;
      table.require(key).refuse(
          fmt::format("is a key of type \"{}\", not of type \"{}\"", other.name, chosen.name));
    }
  }
  return chosen.type;
}

/// A bound, where `unlimited` (an infinity) is the same as none.
std::optional<double> read_bound(const Table& table, const std::string& key, double unlimited) {
  const auto field = table.find(key);
  if (!field || field->extended_number() == unlimited) return std::nullopt;
  return field->number();
}

Parameter read_parameter(const Field& field) {
  if (!field.is_table()) field.expected("a table such as { start = 1, min = 0 } or { fixed = 1 }");
  const Table table(field, {"start", "min", "max", "fixed"});
  Parameter parameter;
  parameter.source = table.source();
  table.read("start", parameter.start, &Field::number);
  parameter.min = read_bound(table, "min", -HUGE_VAL);
  parameter.max = read_bound(table, "max", HUGE_VAL);
  if (const auto fixed = table.find("fixed")) {
    if (fixed->node().as<bool>() != nullptr) {
      parameter.fixed = fixed->flag();
    } else if (parameter.start) {
      fixed->expected("true or false when 'start' is given");
    } else {
      parameter.start = fixed->number();
      parameter.fixed = true;
    }
  }
  return parameter;
}

Laguerre read_laguerre(const Field& field) {
  const Table table(field, {"order", "pole"});
  return {table.require("order").whole(), table.require("pole").number()};
}

Node parameter_node(const Parameter& parameter) {
  TableBuilder table;
  table.add_unless("start", parameter.start);
  table.add_unless("min", parameter.min);
  table.add_unless("max", parameter.max);
  table.add_unless("fixed", parameter.fixed);
  return table.take();
}

/// The keys of the structure's own type; the fields of other types are not read by anyone.
void add_type_keys(const ControllerStructure& structure, const BlockType& form,
                   TableBuilder& table) {
  if (takes(form, "terms")) table.add("terms", structure.terms);
  if (takes(form, "filter")) table.add_unless("filter", structure.filter);
  if (takes(form, "leak")) table.add_unless("leak", structure.leak);
  if (takes(form, "n")) table.add_unless("n", structure.n);
  if (takes(form, "setpoint_weights"))
    table.add_unless("setpoint_weights", structure.setpoint_weights);
  if (takes(form, "notches")) table.add_unless("notches", structure.notches);
  if (takes(form, "order")) table.add_rows("order", structure.order);
  if (takes(form, "integrators")) table.add_rows("integrators", structure.integrators);
  if (takes(form, "functions") && !structure.functions.empty()) {
    table.add("functions", structure.functions);
  }
  if (takes(form, "laguerre") && structure.laguerre) {
    TableBuilder laguerre;
    laguerre.add("order", structure.laguerre->order);
    laguerre.add("pole", structure.laguerre->pole);
    table.add("laguerre", laguerre.take());
  }
  if (takes(form, "r")) table.add_unless("r", structure.r);
  if (takes(form, "s_terms")) table.add_unless("s_terms", structure.s_terms);
  if (takes(form, "t_terms")) table.add_unless("t_terms", structure.t_terms);
  if (takes(form, "tf")) table.add_rows("tf", structure.tf);
}

}  // namespace

Node structure_node(const ControllerStructure& structure) {
  const BlockType& form = internal::block_type(structure.type);
  TableBuilder table;
  table.add("type", form.name);
  add_type_keys(structure, form, table);
  if (structure.factor) table.add("factor", *structure.factor);
  table.add_unless("stable", structure.stable);
  if (structure.schedule) table.add("schedule", schedule_node(*structure.schedule));
  if (!structure.pattern.empty()) {
    table.add("pattern", structure.pattern);
  } else if (structure.diagonal) {
    table.add("pattern", "diagonal");
  }
  TableBuilder parameters;
  for (const auto& [name, settings] : structure.parameters) {
    parameters.add(name, parameter_node(settings));
  }
  table.add_table("parameters", std::move(parameters));
  return table.take();
}

ControllerStructure read_structure(const Field& field) {
  const Table table(field, all_keys());
  ControllerStructure structure;
  structure.source = table.source();
  structure.type = read_type(table);
  table.read("factor", structure.factor, &Field::expression);
  if (const auto pattern = table.find("pattern"); pattern && pattern->is_text()) {
    structure.diagonal = pattern->choice({"full", "diagonal"}) == 1;
  } else {
    table.read_rows("pattern", structure.pattern, &Field::whole);
  }
  table.read("stable", structure.stable, &Field::flag);
  if (const auto schedule = table.find("schedule")) structure.schedule = read_schedule(*schedule);
  table.read("terms", structure.terms, &Field::text);
  structure.terms = lower_case(structure.terms);
  table.read("filter", structure.filter, &Field::number);
  table.read("leak", structure.leak, &Field::frequency_rad_s);
  table.read("n", structure.n, &Field::number);
  table.read("setpoint_weights", structure.setpoint_weights, &Field::flag);
  table.read("notches", structure.notches, &Field::whole);
  table.read_rows("order", structure.order, &Field::whole);
  table.read_rows("integrators", structure.integrators, &Field::whole);
  table.read_list("functions", structure.functions, &Field::expression);
  if (const auto laguerre = table.find("laguerre")) structure.laguerre = read_laguerre(*laguerre);
  table.read_list("r", structure.r, &Field::number);
  table.read("s_terms", structure.s_terms, &Field::whole);
  table.read("t_terms", structure.t_terms, &Field::whole);
  table.read_rows("tf", structure.tf, &Field::expression);
  if (const auto parameters = table.find("parameters")) {
    for (const auto& [name, settings] : parameters->members()) {
      structure.parameters[name] = read_parameter(settings);
    }
  }
  return structure;
}

}  // namespace loopwright::io
