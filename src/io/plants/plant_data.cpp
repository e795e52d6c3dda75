#include "io/plants/plant_data.hpp"

#include <fmt/format.h>

#include "formats/formats.hpp"
#include "io/plants/cleanup.hpp"
#include "io/plants/records.hpp"

namespace loopwright::io {

bool are_experiments(const internal::SettingsReader& settings) {
  return settings.expressions("input").size() > 1;
}

PlantData read_plant_data(const std::vector<std::string>& files,
                          const internal::SettingsReader& settings, const Plant& plant) {
  const Reading first{files[0], settings};
  if (first.signal_names().empty()) {
    DataSet data = read_any(first);
    refuse_keys(first,
                {"sample_rate_hz", "period", "skip", "segment", "confidence", "time", "time_unit",
                 "date_order", "window", "input_file", "input_before"},
                "not read as a time record without 'input' and 'output'");
    if (!data.models.empty()) refuse_keys(first, {"band", "min_coherence", "scale"}, "a model");
    if (data.models.empty() && data.sweeps.empty()) {
      throw InputError(Source{files[0]}, "there is no frequency response or model in the file");
    }
    return {std::move(data)};
  }
  refuse_keys(first, {"freq_unit", "magnitude_unit", "phase_unit", "frequency", "scale"},
              "read as a time record");
  auto [response, sample_time] = identify_files(files, settings, plant);
  return {{.format = "time record",
           .units = fmt::format("sampled at {:g} Hz", 1 / sample_time),
           .sweeps = {as_sweep(response, settings.expressions("output").front().text)},
           .notes = std::move(response.notes)},
          std::move(response.fit)};
}

}  // namespace loopwright::io
