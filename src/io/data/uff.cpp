#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "io/data/axis_unit.hpp"
#include "io/data/dataset.hpp"
#include "io/data/uff_function.hpp"
#include "io/text.hpp"

namespace loopwright::io {
namespace {

using uff::Function;

constexpr int kGeneral = 0;
constexpr int kTimeResponse = 1;
constexpr int kFrequencyResponse = 4;
constexpr int kTransmissibility = 5;
constexpr int kCoherence = 6;
constexpr int kTimeAxis = 17;
constexpr int kFrequencyAxis = 18;

bool is_response(const Function& function) {
  return function.type == kFrequencyResponse || function.type == kTransmissibility;
}

bool is_time_record(const Function& function) {
  return !function.is_complex &&
         (function.type == kTimeResponse ||
          (function.type == kGeneral && function.abscissa_type == kTimeAxis));
}

std::string path_name(const Function& function) {
  return function.response + "/" + function.reference;
}

/// Numbers the repeats of a name: "a", "a#2".
std::string numbered(const std::string& name, std::map<std::string, int>& seen) {
  const int count = ++seen[name];
  return count == 1 ? name : fmt::format("{}#{}", name, count);
}

/// Unset unless the file labels the axis in seconds, or as time without a label.
std::optional<double> sample_rate(const Function& function) {
  const std::string unit = lower_case(function.abscissa_unit);
  const bool seconds = unit.empty() || unit == "s" || unit == "sec" || unit == "seconds";
  if (!seconds || !std::isnormal(function.increment) || function.increment < 0) return std::nullopt;
  return 1 / function.increment;
}

DataSet as_record(const std::vector<Function>& functions, const Reading& reading) {
  std::map<std::string, int> seen;
  std::vector<std::string> names;
  std::vector<const Function*> records;
  for (const Function& function : functions) {
    if (!is_time_record(function)) continue;
    names.push_back(numbered(function.response, seen));
    records.push_back(&function);
  }
  const std::vector<std::string> wanted = reading.signal_names();
  const Source file{reading.path};
  if (records.empty()) {
    throw InputError(
        file, wanted.empty() ? fmt::format("function type {} is not a frequency response (type 4)",
                                           functions[0].type)
                             : "the file holds no time record; leave out input and output");
  }
  if (wanted.empty()) {
    throw InputError(file,
                     "this is a time record, not a frequency response; to estimate one, name its "
                     "signals with input and output (--input, --output): " +
                         listed(names));
  }
  DataSet data{.format = "UFF 58"};
  const Function* first = nullptr;
  for (const std::string& name : wanted) {
    const auto found = std::ranges::find(names, name);
    if (found == names.end()) {
      throw InputError(file, fmt::format("there is no signal {}; the file has {}", in_quotes(name),
                                         listed(names)));
    }
    if (std::ranges::count(data.record.signals, name, &Signal::name) > 0) continue;
    const Function& function = *records[static_cast<size_t>(found - names.begin())];
    if (first == nullptr) first = &function;
    if (function.increment == 0) {
      throw InputError(function.source, in_quotes(name) + " is not evenly sampled");
    }
    if (function.abscissa != first->abscissa) {
      throw InputError(function.source, fmt::format("{} and {} were not sampled at the same times",
                                                    in_quotes(name), in_quotes(wanted[0])));
    }
    Signal& signal = data.record.signals.emplace_back(Signal{name});
    for (const auto& value : function.values) signal.samples.push_back(value.real());
  }
  data.record.sample_rate_hz = sample_rate(*first);
  return data;
}

AxisUnit frequency_unit(const Function& function) {
  if (function.abscissa_type > 1 && function.abscissa_type != kFrequencyAxis) {
    throw InputError(function.source, fmt::format("the abscissa is of type {}, not frequency (18)",
                                                  function.abscissa_type));
  }
  if (const auto unit = axis_unit(function.abscissa_unit)) return *unit;
  if (!function.abscissa_unit.empty()) {
    throw InputError(function.source,
                     fmt::format("the frequency unit {} is unknown; export the response against Hz",
                                 in_quotes(function.abscissa_unit)));
  }
  return *axis_unit("Hz");
}

void check_response(const Function& function) {
  const auto refuse = [&](const char* cause) { throw InputError(function.source, cause); };
  if (!function.is_complex)
    refuse("the response is real, so it has no phase; export it as complex");
  if (function.values.empty()) refuse("the response has no points");
  if (function.values.size() > 1 && function.abscissa.front() == function.abscissa.back()) {
    refuse("the response starts and ends at the same frequency");
  }
  if (lower_case(function.numerator_unit).starts_with("db")) {
    refuse("the response is labelled dB; export it as real and imaginary parts");
  }
}

}  // namespace

DataSet read_uff(std::string_view bytes, const Reading& reading) {
  const std::vector<Function> functions = uff::parse_functions(bytes, reading.path);
  if (functions.empty()) {
    throw InputError(Source{reading.path},
                     "the file has no dataset 58 or 58b, which is where a response is kept");
  }
  const auto responses = static_cast<size_t>(std::ranges::count_if(functions, is_response));
  if (responses == 0 || !reading.signal_names().empty()) return as_record(functions, reading);

  // The nth coherence between two points belongs to the nth response between them.
  std::map<std::string, const Function*> coherences;
  std::map<std::string, int> seen;
  for (const Function& function : functions) {
    if (function.type == kCoherence) coherences[numbered(path_name(function), seen)] = &function;
  }
  seen.clear();

  DataSet data{.format = "UFF 58"};
  size_t unused = functions.size() - responses;
  for (const Function& function : functions) {
    if (!is_response(function)) continue;
    check_response(function);
    const std::string name = numbered(path_name(function), seen);
    Channel channel{responses == 1 ? "frf" : name, function.values};
    if (const auto found = coherences.find(name);
        found != coherences.end() && found->second->abscissa == function.abscissa) {
      for (const auto& value : found->second->values) channel.coherence.push_back(value.real());
      --unused;
    }
    const AxisUnit unit = frequency_unit(function);
    std::vector<double> axis = function.abscissa;
    for (double& frequency : axis) frequency *= unit.rad_s;
    if (data.sweeps.empty()) data.units = fmt::format("{}, real and imaginary", unit.name);
    if (responses == 1 && !function.numerator_unit.empty()) {
      data.units += " in " + function.numerator_unit;
      if (!function.denominator_unit.empty()) data.units += " per " + function.denominator_unit;
    }
    if (data.sweeps.empty() || data.sweeps.back().frequency_rad_s != axis) {
      data.sweeps.push_back({"", std::move(axis), {}});
    }
    data.sweeps.back().channels.push_back(std::move(channel));
  }
  if (unused > 0) {
    data.notes.push_back(fmt::format(
        "left out {} of {} functions, which are neither a frequency response nor its coherence",
        unused, functions.size()));
  }
  return data;
}

}  // namespace loopwright::io
