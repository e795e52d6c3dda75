#include <fmt/format.h>

#include "base/paths.hpp"
#include "base/text.hpp"
#include "formats/formats.hpp"
#include "io/diagram_table.hpp"
#include "io/inline_data.hpp"
#include "io/problem_tables.hpp"
#include "io/varying_tables.hpp"

namespace loopwright::io {
namespace {

PlantFile read_file_keys(const Table& table, const std::string& folder) {
  const Field file = table.require("file");
  const std::string path = file.text();
  if (path.empty() || path.find('\0') != std::string::npos) file.expected("a path or a glob");
  PlantFile plants{in_folder(folder, path), {}};
  table.read_rows("channels", plants.channels, &Field::text);
  plants.reading.source = table.source();
  for (const std::string& key : reading_keys()) {
    if (const auto field = table.find(key)) plants.reading[key] = setting_as_written(*field);
  }
  if (const auto inputs = table.find("input_file")) {
    plants.reading["input_file"] = in_folder(folder, inputs->text());
  }
  return plants;
}

/// Which key gives the model: "tf", "file", "data", or a matrix for state space.
std::string model_key(const Table& table) {
  std::string matrix = "A";
  for (const char* key : {"D", "C", "B", "A"}) {
    if (table.has(key)) matrix = key;
  }
  return table.one_of({"tf", "file", "data", matrix});
}

}  // namespace

Setting setting_as_written(const Field& field) {
  if (field.is_list()) return field.list(setting_as_written);
  if (field.is_text()) return field.text();
  return field.extended_number();
}

Plant read_plant(const Field& field, const std::string& folder) {
  std::vector<std::string> file_keys = reading_keys();
  file_keys.emplace_back("channels");
  std::vector<std::string> keys = {"name",
                                   "tf",
                                   "A",
                                   "B",
                                   "C",
                                   "D",
                                   "file",
                                   "data",
                                   "delay",
                                   "continuous",
                                   "integrators",
                                   "unstable_poles",
                                   "measurements",
                                   "controls",
                                   "uncertainty",
                                   "measured",
                                   "measured_with",
                                   "input_names",
                                   "output_names",
                                   "input_uncertainty",
                                   "at"};
  keys.insert(keys.end(), file_keys.begin(), file_keys.end());
  const Table table(field, keys);
  Plant plant;
  plant.source = table.source();
  const std::string key = model_key(table);
  for (const std::string& file_key : file_keys) {
    if (key == "file" || !table.has(file_key)) continue;
    table.require(file_key).refuse("is about a data file, so it needs the key 'file'");
  }
  if (key == "tf") {
    plant.model = table.require(key).rows(&Field::expression);
  } else if (key == "file") {
    plant.model = read_file_keys(table, folder);
  } else if (key == "data") {
    plant.model = read_inline_data(table.require(key));
  } else {
    read_varying_matrices(table, plant);
  }
  table.read("name", plant.name, &Field::text);
  if (const auto names = table.find("input_names")) plant.input_names = read_signals(*names);
  if (const auto names = table.find("output_names")) plant.output_names = read_signals(*names);
  if (const auto delay = table.find("delay"); delay && delay->is_text()) {
    plant.varying_delay = delay->expression();
  } else {
    table.read("delay", plant.delay, &Field::number);
  }
  if (const auto at = table.find("at")) plant.at = read_named_values(*at);
  if (const auto weights = table.find("input_uncertainty")) {
    plant.input_uncertainty =
        weights->is_list() ? weights->list(&Field::expression) : std::vector{weights->expression()};
    if (plant.input_uncertainty.empty()) weights->expected("a weight, or one for each input");
  }
  table.read("continuous", plant.continuous, &Field::flag);
  table.read("integrators", plant.integrators, &Field::whole);
  table.read("unstable_poles", plant.unstable_poles, &Field::whole);
  table.read("measurements", plant.measurements, &Field::whole);
  table.read("controls", plant.controls, &Field::whole);
  table.read("uncertainty", plant.uncertainty, &Field::expression);
  table.read_rows("measured_with", plant.measured_with, &Field::expression);
  if (const auto measured = table.find("measured")) {
    plant.measured = read_named(*measured, Measurement::kLoad);
  }
  plant.measured_uncertainty =
      plant.uncertainty && lower_case(plant.uncertainty->text) == "measured";
  if (plant.measured_uncertainty) plant.uncertainty.reset();
  return plant;
}

}  // namespace loopwright::io
