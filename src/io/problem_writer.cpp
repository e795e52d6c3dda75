#include <cmath>

#include "base/document/builder.hpp"
#include "base/files.hpp"
#include "io/diagram_table.hpp"
#include "io/documents.hpp"
#include "io/inline_data.hpp"
#include "io/problem_tables.hpp"
#include "io/settings_table.hpp"
#include "io/varying_tables.hpp"
#include "loopwright/io.hpp"
#include "requirements/kinds.hpp"

namespace loopwright {
namespace io {
namespace {

Node plant_node(const Plant& plant, const std::string& folder) {
  TableBuilder table;
  table.add_unless("name", plant.name);
  if (const auto* tf = std::get_if<ExpressionMatrix>(&plant.model)) {
    table.add_rows("tf", *tf);
  } else if (const auto* model = std::get_if<StateSpace>(&plant.model)) {
    table.add("A", varying_matrix_node('A', model->A, plant));
    if (!model->B.empty()) table.add("B", varying_matrix_node('B', model->B, plant));
    if (!model->C.empty()) table.add("C", varying_matrix_node('C', model->C, plant));
    if (!model->D.empty()) table.add("D", varying_matrix_node('D', model->D, plant));
  } else if (const auto* file = std::get_if<PlantFile>(&plant.model)) {
    table.add("file", relative_path(folder, file->path));
    table.add_rows("channels", file->channels);
    Settings reading = file->reading;
    if (const auto inputs = reading.values.find("input_file"); inputs != reading.values.end()) {
      if (auto* path = std::get_if<std::string>(&inputs->second.value))
        *path = relative_path(folder, *path);
    }
    add_settings(reading, table);
  } else {
    table.add("data", data_node(std::get<FrequencyData>(plant.model)));
  }
  table.add_unless("input_names", plant.input_names);
  table.add_unless("output_names", plant.output_names);
  if (plant.varying_delay) {
    table.add("delay", *plant.varying_delay);
  } else {
    table.add_unless("delay", plant.delay);
  }
  if (!plant.at.empty()) table.add("at", named_values_node(plant.at));
  if (plant.input_uncertainty.size() == 1) {
    table.add("input_uncertainty", plant.input_uncertainty[0]);
  } else if (!plant.input_uncertainty.empty()) {
    table.add("input_uncertainty", plant.input_uncertainty);
  }
  table.add_unless("continuous", plant.continuous);
  table.add_unless("integrators", plant.integrators);
  table.add_unless("unstable_poles", plant.unstable_poles);
  table.add_unless("measurements", plant.measurements);
  table.add_unless("controls", plant.controls);
  if (plant.measured) table.add("measured", to_string(*plant.measured));
  table.add_rows("measured_with", plant.measured_with);
  if (plant.measured_uncertainty) {
    table.add("uncertainty", "measured");
  } else if (plant.uncertainty) {
    table.add("uncertainty", *plant.uncertainty);
  }
  return table.take();
}

void add_term(const GoalTerm& term, TableBuilder& table) {
  if (term.from.empty() && term.to.empty()) {
    table.add("on", to_string(term.on));
  } else {
    table.add("from", signals_node(term.from));
    table.add("to", signals_node(term.to));
  }
  table.add_rows("weight", term.weight);
}

Node term_node(const GoalTerm& term) {
  TableBuilder table;
  add_term(term, table);
  return table.take();
}

template <typename Placed>
void add_place(const Placed& placed, TableBuilder& table) {
  if (!placed.at.empty()) table.add("at", signals_node(placed.at));
  table.add_unless("open", placed.open);
}

Node goal_node(const Goal& goal) {
  TableBuilder table;
  table.add_unless("name", goal.name);
  if (goal.loop_shape) {
    table.add("loop_shape", *goal.loop_shape);
  } else if (goal.terms.size() == 1 && !goal.sum) {
    add_term(goal.terms[0], table);
  } else {
    table.add(goal.sum ? "sum" : "stack", list_node(goal.terms, term_node));
  }
  add_place(goal, table);
  table.add_unless("band", std::vector{goal.from_rad_s, goal.to_rad_s}, {0, HUGE_VAL});
  table.add_unless("measure", goal.measure, Goal().measure);
  table.add_rows("reference", goal.reference);
  table.add_rows("right_weight", goal.right_weight);
  table.add_unless("max", goal.max);
  return table.take();
}

template <typename Limits>
TableBuilder limits_table(const Limits& limits,
                          std::optional<double> Limits::*internal::RequirementKind::*key) {
  TableBuilder table;
  for (const internal::RequirementKind& kind : internal::requirement_kinds()) {
    if (kind.*key != nullptr) table.add_unless(kind.name, limits.*(kind.*key));
  }
  return table;
}

TableBuilder margins_table(const Margins& margins) {
  TableBuilder table = limits_table(margins, &internal::RequirementKind::margin);
  add_place(margins, table);
  return table;
}

Node grid_node(const Grid& grid) {
  TableBuilder table;
  table.add("from", grid.from_rad_s);
  table.add("to", grid.to_rad_s);
  table.add("points", grid.points);
  table.add("spacing", grid.logarithmic ? "log" : "linear");
  return table.take();
}

TableBuilder solve_table(const Problem& problem) {
  const Options& options = problem.options;
  TableBuilder table;
  table.add_unless("maximize", to_string(problem.maximize));
  table.add_unless("method", options.method, Options().method);
  if (options.seed > INT64_MAX) {
    table.add("seed", std::to_string(options.seed));
  } else {
    table.add_unless("seed", options.seed);
  }
  table.add_unless("prove", options.prove);
  table.add_unless("starts", options.starts);
  table.add_unless("threads", options.threads);
  table.add_unless("time_limit", options.time_limit_s);
  table.add_unless("target", options.target);
  if (options.grid) table.add("grid", grid_node(*options.grid));
  for (const auto& [method, settings] : options.methods) {
    TableBuilder own;
    add_settings(settings, own);
    table.add_table(method, std::move(own));
  }
  return table;
}

}  // namespace

std::string folder_of(const std::string& path) {
  return parent_of(absolute_path(is_stream(path) ? "" : path));
}

Node problem_node(const Problem& problem, const std::string& folder) {
  TableBuilder root;
  root.add("format", 1);
  root.add_unless("sample_time", problem.sample_time);
  root.add_table("uncertain", ranges_table(problem.uncertain));
  root.add_table("operating", ranges_table(problem.operating));
  root.add("plant", list_node(problem.plants,
                              [&](const Plant& plant) { return plant_node(plant, folder); }));
  if (problem.controller) root.add("controller", structure_node(*problem.controller));
  if (!problem.blocks.empty()) root.add("block", list_node(problem.blocks, block_node));
  if (!problem.goals.empty()) root.add("goal", list_node(problem.goals, goal_node));
  if (problem.more_margins.empty()) {
    root.add_table("margins", margins_table(problem.margins));
  } else {
    std::vector<Margins> all = problem.more_margins;
    all.insert(all.begin(), problem.margins);
    root.add("margins",
             list_node(all, [](const Margins& each) { return margins_table(each).take(); }));
  }
  root.add_table("poles", limits_table(problem.poles, &internal::RequirementKind::pole));
  root.add_table("solve", solve_table(problem));
  return root.take();
}

}  // namespace io

void save_problem(const Problem& problem, const std::string& path) {
  const io::Node root = io::problem_node(problem, io::folder_of(path));
  const bool json = io::extension_of(path) == ".json";
  io::write_text(path, json ? io::json_text(root, io::Digits::kFewest) : io::toml_text(root));
}

}  // namespace loopwright
