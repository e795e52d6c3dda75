#include "io/plants/plant_models.hpp"

#include <fmt/format.h>

#include <cmath>

#include "base/text.hpp"
#include "formats/model_json.hpp"
#include "io/plants/models.hpp"
#include "io/plants/plant_formats.hpp"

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

/// Sets `plant.continuous` as the file says, and refuses a problem that says otherwise.
void settle_sample_time(NamedModel& model, const std::string& path, double sample_time,
                        Plant& plant) {
  // A sample time may have been saved in single precision.
  constexpr double kRounding = 1e-6;
  const double own = model.sample_time.value_or(0);
  const bool confirmed = own > 0 && std::abs(own - sample_time) <= kRounding * own;
  if (!model.doubt.empty()) {
    if (plant.continuous) {
      model.sample_time = 0;
      return;
    }
    if (!confirmed || common_delay(model) != 0.0) throw InputError(Source{path}, model.doubt);
  }
  if (own > 0 && (plant.continuous || !confirmed)) {
    throw InputError(
        plant.source.at("file"),
        fmt::format("the model in {} is sampled, so it needs a 'sample_time' "
                    "(--sample-time) of {} and no 'continuous'. If that time in the file "
                    "is not the model's, name its variable in 'ignore' (--ignore)",
                    path, own));
  }
  if (model.sample_time) plant.continuous = own == 0;
}

void add_delay(const NamedModel& model, const std::string& path, double sample_time, Plant& plant) {
  const auto delay = common_delay(model);
  if (!delay) {
    throw InputError(Source{path},
                     fmt::format("{} has delays that differ between its channels, which a plant in "
                                 "state space cannot have; save zpk(sys) or tf(sys) instead",
                                 in_quotes(model.name)));
  }
  if (*delay > 0 && !model.sample_time && sample_time > 0 && !plant.continuous) {
    throw InputError(Source{path},
                     fmt::format("{} has a delay but no Ts, which tells seconds from samples; save "
                                 "Ts with it, or set 'continuous'",
                                 in_quotes(model.name)));
  }
  const double own = model.sample_time.value_or(0);
  plant.delay += own > 0 ? *delay / own * sample_time : *delay;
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
  settle_sample_time(chosen, path, sample_time, plant);
  add_delay(chosen, path, sample_time, plant);
  if (chosen.entries.empty()) {
    plant.model = std::move(chosen.model);
  } else {
    plant.model = std::move(chosen.entries);
    plant.continuous = false;  // An expression says so itself, by its s or z.
  }
  plant.source = Source{path};
}

}  // namespace loopwright::io
