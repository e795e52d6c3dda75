#include <cmath>

#include "base/paths.hpp"
#include "base/text.hpp"
#include "io/diagram_table.hpp"
#include "io/documents.hpp"
#include "io/problem_tables.hpp"
#include "io/settings_table.hpp"
#include "io/varying_tables.hpp"
#include "loopwright/io.hpp"
#include "requirements/kinds.hpp"

namespace loopwright {
namespace io {
namespace {

using internal::requirement_kinds;
using internal::RequirementKind;

/// The tables of `[[key]]`; a single `[key]` counts as a list of one.
std::vector<Field> tables_of(const Table& root, const std::string& key, const std::string& file) {
  const auto field = root.find(key);
  if (!field) return {};
  std::vector<Field> tables = field->is_list() ? field->items() : std::vector{*field};
  for (Field& table : tables) table = Field(table.node(), file, "[[" + key + "]]");
  return tables;
}

GoalTerm read_term(const Table& table) {
  GoalTerm term;
  term.source = table.source();
  if (table.has("from") || table.has("to")) {
    if (table.has("on")) table.require("on").refuse("does not go with 'from' and 'to'");
    term.from = read_signals(table.require("from"));
    term.to = read_signals(table.require("to"));
  } else {
    term.on = read_named(table.require("on"), Map::kTzw);
  }
  table.read_rows("weight", term.weight, &Field::expression);
  return term;
}

void read_band(const Field& field, Goal& goal) {
  if (!field.is_list() || field.items().size() != 2) {
    field.refuse("must be a list of two frequencies, [from, to]");
  }
  const std::vector<Field> ends = field.items();
  goal.from_rad_s = ends[0].frequency_rad_s();
  const Node& to = ends[1].node();
  const bool open = to.is_null() || (ends[1].is_text() && ends[1].text() == "inf") ||
                    (to.as<double>() != nullptr && *to.as<double>() == HUGE_VAL);
  if (!open) goal.to_rad_s = ends[1].frequency_rad_s();
}

template <typename Placed>
void read_place(const Table& table, Placed& placed) {
  if (const auto at = table.find("at")) placed.at = read_signals(*at);
  if (const auto open = table.find("open")) placed.open = read_signals(*open);
}

Goal read_goal(const Field& field) {
  const Table table(field, {"name", "on", "weight", "stack", "sum", "band", "max", "measure",
                            "reference", "right_weight", "loop_shape", "from", "to", "at", "open"});
  Goal goal;
  goal.source = table.source();
  const std::string single = table.has("on")     ? "on"
                             : table.has("from") ? "from"
                             : table.has("to")   ? "to"
                                                 : "on";
  const std::string form = table.one_of({single, "stack", "sum", "loop_shape"});
  read_place(table, goal);
  if (form == single) {
    goal.terms.push_back(read_term(table));
  } else if (form == "loop_shape") {
    if (table.has("weight")) table.require("weight").refuse("does not go with 'loop_shape'");
    table.read(form, goal.loop_shape, &Field::expression);
  } else if (table.has("weight")) {
    table.require("weight").refuse("belongs inside each entry of '" + form + "'");
  } else {
    goal.sum = form == "sum";
    goal.terms = table.require(form).list([](const Field& term) {
      return read_term(Table(term, {"on", "weight", "from", "to"}));
    });
  }
  table.read("name", goal.name, &Field::text);
  table.read_rows("reference", goal.reference, &Field::expression);
  table.read_rows("right_weight", goal.right_weight, &Field::expression);
  if (const auto measure = table.find("measure")) {
    const std::vector<std::string> names = internal::measure_names();
    goal.measure = names[measure->choice(names)];
  }
  table.read("max", goal.max, &Field::number);
  if (const auto band = table.find("band")) read_band(*band, goal);
  return goal;
}

/// [margins] or [poles]: the kinds that have a `key` there.
template <typename Limits>
Limits read_limits(const Field& field, std::optional<double> Limits::*RequirementKind::*key) {
  std::vector<std::string> names;
  for (const RequirementKind& kind : requirement_kinds()) {
    if (kind.*key != nullptr) names.push_back(kind.name);
  }
  constexpr bool kIsPlaced = std::is_same_v<Limits, Margins>;
  std::vector<std::string> keys = names;
  if (kIsPlaced) keys.insert(keys.end(), {"at", "open"});
  const Table table(field, keys);
  Limits limits;
  if constexpr (kIsPlaced) read_place(table, limits);
  limits.source = table.source();
  for (const std::string& name : names) {
    const RequirementKind& kind = *internal::find_kind(name);
    table.read(name, limits.*(kind.*key),
               kind.unit == " rad/s" ? &Field::frequency_rad_s : &Field::number);
  }
  return limits;
}

Grid read_grid(const Field& field) {
  const Table table(field, {"from", "to", "points", "spacing"});
  Grid grid;
  grid.from_rad_s = table.require("from").frequency_rad_s();
  grid.to_rad_s = table.require("to").frequency_rad_s();
  grid.points = table.require("points").whole();
  if (const auto spacing = table.find("spacing")) {
    grid.logarithmic = spacing->choice({"linear", "log", "logarithmic"}) != 0;
  }
  return grid;
}

void read_solve(const Field& field, Problem& problem) {
  const std::vector<std::string> methods = {"lp", "nyquist", "coprime", "lmi", "ccl"};
  std::vector<std::string> keys = {"method", "seed",     "starts", "threads", "time_limit",
                                   "grid",   "maximize", "prove",  "target"};
  keys.insert(keys.end(), methods.begin(), methods.end());
  const Table table(field, keys);
  Options& options = problem.options;
  options.source = table.source();
  table.read("method", options.method, &Field::text);
  options.method = lower_case(options.method);
  table.read("seed", options.seed, &Field::seed);
  table.read("prove", options.prove, &Field::flag);
  table.read("starts", options.starts, &Field::whole);
  table.read("threads", options.threads, &Field::whole);
  table.read("time_limit", options.time_limit_s, &Field::number);
  table.read("target", options.target, &Field::number);
  if (const auto grid = table.find("grid")) options.grid = read_grid(*grid);
  if (const auto figure = table.find("maximize")) problem.maximize = read_maximize(*figure);
  for (const std::string& method : methods) {
    if (const auto settings = table.find(method))
      options.methods[method] = read_settings(*settings);
  }
}

}  // namespace

Problem read_problem(const Node& document, const std::string& path) {
  const Field root(document, path, "the problem");
  require_format_1(root);
  const Table table(root, {"format", "sample_time", "plant", "controller", "block", "goal",
                           "margins", "poles", "solve", "uncertain", "operating"});
  // Absolute, so that the problem stays valid when the working folder changes.
  const std::string folder = parent_of(absolute_path(path));

  Problem problem;
  problem.source = table.source();
  problem.source.line = 0;
  problem.margins.source.file = path;
  table.read("sample_time", problem.sample_time, &Field::number);
  if (const auto field = table.find("uncertain")) problem.uncertain = read_ranges(*field);
  if (const auto field = table.find("operating")) problem.operating = read_ranges(*field);
  for (const Field& plant : tables_of(table, "plant", path)) {
    problem.plants.push_back(read_plant(plant, folder));
  }
  if (const auto field = table.find("controller")) problem.controller = read_structure(*field);
  for (const Field& goal : tables_of(table, "goal", path)) problem.goals.push_back(read_goal(goal));
  for (const Field& block : tables_of(table, "block", path))
    problem.blocks.push_back(read_block(block));
  if (const auto field = table.find("margins")) {
    const std::vector<Field> tables = field->is_list() ? field->items() : std::vector{*field};
    for (const Field& each : tables) {
      (&each == tables.data() ? problem.margins : problem.more_margins.emplace_back()) =
          read_limits(each, &RequirementKind::margin);
    }
  }
  if (const auto field = table.find("poles"))
    problem.poles = read_limits(*field, &RequirementKind::pole);
  if (const auto field = table.find("solve")) read_solve(*field, problem);
  return problem;
}

Maximize read_maximize(const Field& field) {
  std::vector<std::string> names;
  for (const RequirementKind& kind : requirement_kinds()) {
    if (kind.maximize != Maximize::kNothing) names.push_back(kind.name);
  }
  return internal::find_kind(names[field.choice(names)])->maximize;
}

}  // namespace io

Problem load_problem(const std::string& path) {
  return io::read_problem(io::load_document(path), path);
}

ExpressionMatrix parse_expressions(const std::string& text, const std::string& origin) {
  const std::string_view trimmed = io::trim(text);
  if (!trimmed.starts_with('[')) return scalar({text, Source{origin}});
  // Arrays of JSON are arrays of TOML as well.
  const io::Node document = io::parse_toml("rows = " + std::string(trimmed), origin);
  const io::Table table(io::Field(document, origin, "the matrix"), {"rows"});
  return io::Field(table.require("rows").node(), origin, "the matrix").rows(&io::Field::expression);
}

}  // namespace loopwright
