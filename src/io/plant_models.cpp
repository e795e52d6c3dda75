#include "io/plant_models.hpp"

#include <fmt/format.h>

#include <cmath>

#include "io/data/models.hpp"
#include "io/plant_formats.hpp"

namespace loopwright::io {
namespace {

void refuse_data_key(const std::string& key, bool given, const std::string& path,
                     const Plant& plant) {
  if (!given) return;
  throw InputError(plant.source.at(key),
                   fmt::format("'{}' is for frequency data, but {} is a model", key, path));
}

void refuse_data_keys(const std::string& path, const Plant& plant) {
  refuse_data_key("integrators", plant.integrators.has_value(), path, plant);
  refuse_data_key("unstable_poles", plant.unstable_poles.has_value(), path, plant);
}

}  // namespace

void load_json_model(const std::string& path, const PlantFile& request, Plant& plant) {
  refuse_data_keys(path, plant);
  refuse_data_key("channels", !request.channels.empty(), path, plant);
  for (const auto& [key, value] : request.reading.values) refuse_data_key(key, true, path, plant);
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

void load_model(const std::vector<NamedModel>& models, const std::string& path,
                const PlantFile& request, double sample_time, Plant& plant) {
  refuse_data_keys(path, plant);
  std::vector<std::string> names;
  for (const NamedModel& model : models) names.push_back(model.name);
  NamedModel chosen = join_models(
      models, select_channels(names, request.channels, path, plant.source.at("channels")), path);
  if (const auto own = chosen.sample_time) {
    // A sample time may have been saved in single precision.
    constexpr double kRounding = 1e-6;
    if (*own > 0 && (plant.continuous || !(std::abs(*own - sample_time) <= kRounding * *own))) {
      throw InputError(plant.source.at("file"),
                       fmt::format("the model in {} is sampled, so it needs a 'sample_time' "
                                   "(--sample-time) of {} and no 'continuous'",
                                   path, *own));
    }
    plant.continuous = *own == 0;
  }
  plant.model = std::move(chosen.model);
  plant.source = Source{path};
}

}  // namespace loopwright::io
