#include <fmt/format.h>

#include <filesystem>
#include <numbers>

#include "io/data/formats.hpp"
#include "io/problem_tables.hpp"
#include "io/text.hpp"

namespace loopwright::io {
namespace {

FrequencyData read_inline_data(const Field& field) {
  const Table table(field, {"freq_hz", "freq_rad_s", "re", "im", "coherence", "error_radius",
                            "outputs", "inputs", "notes"});
  FrequencyData data;
  const std::string axis = table.one_of({"freq_hz", "freq_rad_s"});
  table.read_list(axis, data.frequency_rad_s, &Field::number);
  if (axis == "freq_hz") {
    for (double& frequency : data.frequency_rad_s) frequency *= 2 * std::numbers::pi;
  }
  const std::vector<double> re = table.require("re").list(&Field::number);
  const std::vector<double> im = table.require("im").list(&Field::number);
  if (im.size() != re.size()) {
    table.require("im").refuse(fmt::format("has length {}, but 're' has {}", im.size(), re.size()));
  }
  for (size_t i = 0; i < re.size(); ++i) data.response.emplace_back(re[i], im[i]);
  table.read_list("coherence", data.coherence, &Field::number);
  table.read_list("error_radius", data.error_radius, &Field::number);
  table.read("outputs", data.outputs, &Field::whole);
  table.read("inputs", data.inputs, &Field::whole);
  table.read_list("notes", data.notes, &Field::text);
  return data;
}

/// Text stays text: a sample rate of "2500 Hz" must not turn into rad/s.
Setting setting_as_written(const Field& field) {
  if (field.is_list()) return field.list(setting_as_written);
  if (field.is_text()) return field.text();
  return field.extended_number();
}

PlantFile read_file_keys(const Table& table, const std::string& folder) {
  const Field file = table.require("file");
  const std::string path = file.text();
  if (path.empty() || path.find('\0') != std::string::npos) file.expected("a path or a glob");
  PlantFile plants{(std::filesystem::path(folder) / path).string(), {}};
  table.read_rows("channels", plants.channels, &Field::text);
  plants.reading.source = table.source();
  for (const std::string& key : reading_keys()) {
    if (const auto field = table.find(key)) plants.reading[key] = setting_as_written(*field);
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

StateSpace read_state_space(const Table& table) {
  StateSpace model;
  table.read_rows("A", model.A, &Field::number);
  table.read_rows("B", model.B, &Field::number);
  table.read_rows("C", model.C, &Field::number);
  table.read_rows("D", model.D, &Field::number);
  return model;
}

Plant read_plant(const Field& field, const std::string& folder) {
  std::vector<std::string> file_keys = reading_keys();
  file_keys.emplace_back("channels");
  std::vector<std::string> keys = {
      "name",         "tf",       "A",          "B",          "C",           "D",
      "file",         "data",     "delay",      "continuous", "integrators", "unstable_poles",
      "measurements", "controls", "uncertainty"};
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
    plant.model = read_state_space(table);
  }
  table.read("name", plant.name, &Field::text);
  table.read("delay", plant.delay, &Field::number);
  table.read("continuous", plant.continuous, &Field::flag);
  table.read("integrators", plant.integrators, &Field::whole);
  table.read("unstable_poles", plant.unstable_poles, &Field::whole);
  table.read("measurements", plant.measurements, &Field::whole);
  table.read("controls", plant.controls, &Field::whole);
  table.read("uncertainty", plant.uncertainty, &Field::expression);
  plant.measured_uncertainty =
      plant.uncertainty && lower_case(plant.uncertainty->text) == "measured";
  if (plant.measured_uncertainty) plant.uncertainty.reset();
  return plant;
}

}  // namespace loopwright::io
