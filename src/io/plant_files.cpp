#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <set>

#include "io/document.hpp"
#include "io/files.hpp"
#include "io/plant_formats.hpp"
#include "loopwright/io.hpp"
#include "loopwright/limits.hpp"

namespace loopwright {
namespace io {
namespace {

namespace fs = std::filesystem;

bool is_glob(const std::string& path) { return path.find_first_of("*?[") != std::string::npos; }

/// The files' stems, with as many folders before them as it takes to tell them apart.
std::vector<std::string> distinct_names(const std::vector<std::string>& files) {
  std::vector<std::string> names;
  std::vector<fs::path> folders;
  for (const fs::path path : files) {
    names.push_back(path.stem().string());
    folders.push_back(path.parent_path());
  }
  while (std::set(names.begin(), names.end()).size() < names.size()) {
    if (!folders[0].has_filename()) return files;
    for (size_t i = 0; i < names.size(); ++i) {
      names[i] = (folders[i].filename() / names[i]).string();
      folders[i] = folders[i].parent_path();
    }
  }
  return names;
}

/// Once a plant is read, errors about it name its own file. So the keys that came from the problem
/// file are checked first, while their lines are still known.
void check_keys(const Plant& plant) {
  if (plant.delay < 0) throw InputError(plant.source.at("delay"), "'delay' must not be negative");
  for (const auto& [key, count] : {std::pair{"integrators", plant.integrators},
                                   std::pair{"unstable_poles", plant.unstable_poles}}) {
    if (count && (*count < 0 || *count > limits::kStates)) {
      throw InputError(plant.source.at(key),
                       fmt::format("'{}' must be from 0 to {}", key, limits::kStates));
    }
  }
}

void load_model(const std::string& path, const PlantFile& request, Plant& plant) {
  for (const auto& [key, given] : {std::pair{"channels", !request.channels.empty()},
                                   std::pair{"integrators", plant.integrators.has_value()},
                                   std::pair{"unstable_poles", plant.unstable_poles.has_value()}}) {
    if (!given) continue;
    throw InputError(plant.source.at(key),
                     fmt::format("'{}' is for frequency data, but {} is a model", key, path));
  }
  ModelFile file = read_model_json(path);
  if (file.controls > 0) {
    if ((plant.controls != 0 && plant.controls != file.controls) ||
        (plant.measurements != 0 && plant.measurements != file.measurements)) {
      throw InputError(
          plant.source.at("measurements"),
          fmt::format("{} has measurements = {} and controls = {}; leave both keys out", path,
                      file.measurements, file.controls));
    }
    plant.measurements = file.measurements;
    plant.controls = file.controls;
  }
  plant.model = std::move(file.model);
  plant.source = std::move(file.source);
}

void append_plants(const Plant& entry, const PlantFile& request, std::vector<Plant>& plants) {
  check_keys(entry);
  const std::vector<std::string> files = matching_files(request.path);
  if (files.empty()) {
    throw InputError(
        entry.source.at("file"),
        (is_glob(request.path) ? "no file matches " : "no such file: ") + request.path);
  }
  if (plants.size() + files.size() > limits::kPlants) {
    throw InputError(entry.source.at("file"),
                     fmt::format("more than the limit of {} plants", limits::kPlants));
  }
  const std::vector<std::string> names = distinct_names(files);
  for (size_t i = 0; i < files.size(); ++i) {
    Plant& plant = plants.emplace_back(entry);
    if (entry.name.empty()) {
      plant.name = names[i];
    } else if (files.size() > 1) {
      plant.name += "/" + names[i];
    }
    if (extension_of(files[i]) == ".json") {
      load_model(files[i], request, plant);
    } else {
      plant.model = read_frequency_csv(files[i], request.channels, entry.source.at("channels"));
      plant.source = Source{files[i]};
    }
  }
}

}  // namespace
}  // namespace io

std::vector<Plant> read_plant_files(std::vector<Plant> plants) {
  std::vector<Plant> loaded;
  for (Plant& plant : plants) {
    if (const auto* request = std::get_if<PlantFile>(&plant.model)) {
      io::append_plants(plant, *request, loaded);
    } else {
      loaded.push_back(std::move(plant));
    }
  }
  return loaded;
}

bool is_plant_file(const std::string& path) {
  const std::string extension = io::extension_of(path);
  if (extension != ".json") return !extension.empty() && extension != ".toml";
  const std::vector<std::string> files = io::matching_files(path);
  if (files.empty() || io::is_stream(files[0])) return false;
  const io::Node document = io::load_document(files[0]);
  const auto* members = document.as<io::Node::Members>();
  return members != nullptr && std::ranges::any_of(*members, [](const auto& member) {
           return member.key == "A" || member.key == "D";
         });
}

}  // namespace loopwright
