#include "io/data/plant_data.hpp"

#include <fmt/format.h>

#include "io/data/formats.hpp"

namespace loopwright::io {

bool are_experiments(const internal::SettingsReader& settings) {
  return settings.expressions("input").size() > 1;
}

DataSet read_data_set(const std::vector<std::string>& files,
                      const internal::SettingsReader& settings) {
  const Reading first{files[0], settings};
  if (first.signal_names().empty()) {
    DataSet data = read_any(first);
    refuse_keys(first, {"sample_rate_hz", "period", "skip", "segment", "confidence"},
                "not read as a time record without 'input' and 'output'");
    if (!data.models.empty()) refuse_keys(first, {"band", "min_coherence"}, "a model");
    if (data.models.empty() && data.sweeps.empty()) {
      throw InputError(Source{files[0]}, "there is no frequency response or model in the file");
    }
    return data;
  }
  refuse_keys(first, {"freq_unit", "magnitude_unit", "phase_unit", "frequency"},
              "read as a time record");
  std::vector<Record> experiments;
  std::vector<std::string> notes;
  for (const std::string& file : files) {
    const Reading reading{file, settings};
    DataSet data = read_any(reading);
    if (data.record.signals.empty()) {
      refuse_keys(reading, {"input", "output", "reference"}, "not a time record");
    }
    experiments.push_back(std::move(data.record));
    for (const std::string& note : data.notes) {
      notes.push_back(files.size() > 1 ? fmt::format("{}: {}", file, note) : note);
    }
  }
  DataSet estimate = estimate_response(experiments, first);
  estimate.notes.insert(estimate.notes.begin(), notes.begin(), notes.end());
  return estimate;
}

}  // namespace loopwright::io
