#include "io/plants/records.hpp"

#include <algorithm>
#include <cmath>

#include "base/require.hpp"
#include "base/text.hpp"
#include "formats/formats.hpp"
#include "formats/table/time_stamp.hpp"
#include "loopwright/data.hpp"
#include "loopwright/limits.hpp"

namespace loopwright {
namespace io {
namespace {

using identification::Experiment;
using identification::Request;
using internal::require;
using internal::SettingsReader;

/// A flag's list arrives as text. With the `clock` of a dated log, a date or clock time gives the
/// seconds from the log's first row.
std::vector<double> numbers_of(const SettingsReader& settings, const std::string& key,
                               const std::vector<double>& clock = {}) {
  const Setting* given = settings.find(key);
  if (given == nullptr) return {};
  const auto* list = std::get_if<Setting::List>(&given->value);
  std::vector<double> numbers;
  for (const Setting& item : list != nullptr ? *list : Setting::List{*given}) {
    const auto* text = std::get_if<std::string>(&item.value);
    const auto* number = std::get_if<double>(&item.value);
    numbers.push_back(number != nullptr ? *number
                      : text != nullptr ? parse_number(trim(*text)).value_or(NAN)
                                        : NAN);
    if (std::isnan(numbers.back()) && text != nullptr && !clock.empty()) {
      numbers.back() =
          parse_wall_clock(trim(*text), clock.front(), clock.back()).value_or(NAN) - clock.front();
    }
    if (std::isnan(numbers.back())) {
      settings.refuse(key, clock.empty() ? "must hold only numbers"
                                         : "must hold numbers, dates or clock times");
    }
  }
  return numbers;
}

Request request_of(const SettingsReader& settings, Source source,
                   const std::vector<double>& clock) {
  constexpr int kShortest = 8;
  constexpr int kLongest = 2 * limits::kSamples;
  Request request{.source = std::move(source),
                  .sample_rate_hz = settings.positive("sample_rate_hz"),
                  .input_before = numbers_of(settings, "input_before"),
                  .period = settings.whole("period", kShortest, kLongest),
                  .segment = settings.whole("segment", kShortest, kLongest),
                  .skip = settings.whole("skip", 0, kLongest),
                  .confidence = settings.number("confidence", 0.5, 0.999999).value_or(0.95)};
  if (request.period && request.segment)
    settings.refuse("segment", "is for records that have no period");
  if (!std::ranges::all_of(request.input_before,
                           [](double value) { return std::abs(value) < 1e30; })) {
    settings.refuse("input_before", "must be finite");
  }
  if (settings.find("window") == nullptr) return request;
  const std::vector<double> window = numbers_of(settings, "window", clock);
  if (window.size() != 2 || !(window[0] < window[1])) {
    settings.refuse("window", "must be two rising times in seconds, like 120 and 900");
  }
  request.from_s = window[0];
  request.to_s = window[1];
  return request;
}

/// Reads only the signals that these keys name.
Record read_signals(const std::string& path, const SettingsReader& settings,
                    const std::vector<std::string>& keys, bool name_file,
                    identification::Notes& notes) {
  Settings own{{}, settings.source("input")};
  for (const std::string& key : reading_keys()) {
    const bool names_signals = key == "input" || key == "output" || key == "reference";
    const Setting* value = settings.find(key);
    if (value == nullptr || (names_signals && std::ranges::count(keys, key) == 0)) continue;
    own[key] = *value;
    own.source.key_lines[key] = settings.source(key).line;
  }
  const SettingsReader reader = reading_settings(own);
  const Reading reading{path, reader};
  DataSet data = read_any(reading);
  if (data.record.signals.empty())
    refuse_keys(reading, {"input", "output", "reference"}, "not a time record");
  for (const std::string& note : data.notes) notes.push_back(name_file ? path + ": " + note : note);
  return std::move(data.record);
}

std::vector<identification::Signal> pick(const Record& record, const SettingsReader& settings,
                                         const std::string& key, const std::string& path) {
  std::vector<identification::Signal> picked;
  for (const Expression& name : settings.expressions(key)) {
    const auto found = std::ranges::find(record.signals, name.text, &Signal::name);
    if (found == record.signals.end()) {
      std::vector<std::string> names;
      for (const Signal& signal : record.signals) names.push_back(signal.name);
      throw InputError(name.source, fmt::format("{} has no signal {}; it has {}", path,
                                                in_quotes(name.text), listed(names)));
    }
    picked.push_back({found->name, found->samples, found->times_s});
  }
  return picked;
}

Experiment read_experiment(const std::string& path, const SettingsReader& settings, bool name_file,
                           identification::Notes& notes) {
  const std::optional<std::string> input_file = settings.text("input_file");
  const Record outputs =
      read_signals(path, settings,
                   input_file ? std::vector<std::string>{"output"}
                              : std::vector<std::string>{"input", "output", "reference"},
                   name_file, notes);
  const Record apart =
      input_file ? read_signals(*input_file, settings, {"input", "reference"}, true, notes)
                 : Record{};
  const Record& inputs = input_file ? apart : outputs;
  Experiment experiment{pick(inputs, settings, "input", input_file.value_or(path)),
                        pick(outputs, settings, "output", path),
                        pick(inputs, settings, "reference", input_file.value_or(path)),
                        outputs.sample_rate_hz};
  const std::vector<double>& clock = outputs.signals.front().times_s;
  require(inputs.wall_clock == outputs.wall_clock &&
              inputs.signals.front().times_s.empty() == clock.empty() &&
              inputs.sample_rate_hz.value_or(0) ==
                  outputs.sample_rate_hz.value_or(inputs.sample_rate_hz.value_or(0)),
          settings.source("input_file"),
          "{} and {} do not count their time alike, so they cannot be lined up",
          input_file.value_or(path), path);
  if (!experiment.sample_rate_hz) experiment.sample_rate_hz = inputs.sample_rate_hz;
  if (outputs.wall_clock && !clock.empty()) experiment.origin_s = clock.front();
  return experiment;
}

/// Without its missing samples.
identification::Signal signal_of(const TimeRecord::Signal& given,
                                 const std::vector<double>& times) {
  require(given.samples.size() == times.size(), {}, "'{}' has {} samples, but there are {} times",
          given.name, given.samples.size(), times.size());
  identification::Signal signal{given.name};
  for (size_t k = 0; k < times.size(); ++k) {
    if (std::isnan(given.samples[k])) continue;
    signal.samples.push_back(given.samples[k]);
    signal.times_s.push_back(times[k]);
  }
  return signal;
}

}  // namespace

identification::Identified identify_files(const std::vector<std::string>& files,
                                          const SettingsReader& settings, const Plant& plant) {
  require(settings.find("input") != nullptr && settings.find("output") != nullptr, {files[0]},
          "a time record needs both --input and --output, or those keys in a problem file");
  if (files.size() > 1 && settings.find("input_file") != nullptr) {
    settings.refuse("input_file", "goes with one file of outputs, not with several");
  }
  identification::Notes notes;
  std::vector<Experiment> experiments;
  for (const std::string& file : files)
    experiments.push_back(read_experiment(file, settings, files.size() > 1, notes));
  const Experiment& first = experiments.front();
  Request request = request_of(settings, {files[0]},
                               first.origin_s ? first.outputs[0].times_s : std::vector<double>());
  // What is declared is about the plant, and not about a loop that was measured in its place.
  if (plant.measured.value_or(Measurement::kPlant) == Measurement::kPlant)
    request.integrators = plant.integrators;
  if (plant.measured.value_or(Measurement::kPlant) <= Measurement::kLoop)
    request.unstable_poles = plant.unstable_poles.value_or(0);
  identification::Identified found = identification::identify(std::move(experiments), request);
  found.data.notes.insert(found.data.notes.end(), notes.begin(), notes.end());
  return found;
}

}  // namespace io

FrequencyData identify(const TimeRecord& record, const Settings& settings) {
  const internal::SettingsReader reader(
      settings, "record",
      {"sample_rate_hz", "window", "input_before", "period", "segment", "skip", "confidence",
       "integrators", "unstable_poles"});
  identification::Request request = io::request_of(reader, settings.source, {});
  request.integrators = reader.whole("integrators", 0, limits::kControllerOrder);
  request.unstable_poles = reader.whole("unstable_poles", 0, limits::kStates).value_or(0);
  internal::require(!record.inputs.empty() && !record.outputs.empty(), settings.source,
                    "a time record needs an input and an output");
  std::vector<double> times = record.time_s;
  if (times.empty()) {
    internal::require(request.sample_rate_hz.has_value(), settings.source,
                      "a time record needs its times, or sample_rate_hz");
    for (size_t k = 0; k < record.outputs[0].samples.size(); ++k)
      times.push_back(static_cast<double>(k) / *request.sample_rate_hz);
  }
  identification::Experiment experiment;
  for (const auto& signal : record.inputs)
    experiment.inputs.push_back(io::signal_of(signal, times));
  for (const auto& signal : record.outputs)
    experiment.outputs.push_back(io::signal_of(signal, times));
  for (const auto& signal : record.references)
    experiment.references.push_back(io::signal_of(signal, times));
  return identification::identify({std::move(experiment)}, request).data;
}

}  // namespace loopwright
