#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>

#include "base/text.hpp"
#include "formats/axis_unit.hpp"
#include "formats/table/times.hpp"
#include "formats/uff_function.hpp"

namespace loopwright::io {
namespace {

using uff::Function;

constexpr int kGeneral = 0;
constexpr int kTimeResponse = 1;
constexpr int kFrequencyResponse = 4;
constexpr int kTransmissibility = 5;
constexpr int kCoherence = 6;
constexpr int kMultipleCoherence = 26;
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

/// Measured against its axis: "12-Z".
bool is_reversed(const std::string& point) {
  return std::ranges::any_of(std::array{"-X", "-Y", "-Z", "-RX", "-RY", "-RZ"},
                             [&](const char* direction) { return point.ends_with(direction); });
}

/// Numbers the repeats of a name: "a", "a#2".
std::string numbered(const std::string& name, std::map<std::string, int>& seen) {
  const int count = ++seen[name];
  return count == 1 ? name : fmt::format("{}#{}", name, count);
}

/// Seconds, unless the file or the key `time_unit` says otherwise. Unset for an unknown label, if a
/// stated rate stands in for it.
std::optional<Unit> time_unit(const Function& function, const Reading& reading) {
  if (function.abscissa_type > 1 && function.abscissa_type != kTimeAxis &&
      !time_unit_named(function.abscissa_unit)) {
    if (reading.settings.find("sample_rate_hz") != nullptr) return std::nullopt;
    throw InputError(function.source,
                     fmt::format("the abscissa is of type {}, not time (17); set {}",
                                 function.abscissa_type, key_and_flag("sample_rate_hz")));
  }
  const auto in_file = function.abscissa_unit.empty() ? time_unit_in(function.abscissa_label)
                                                      : time_unit_named(function.abscissa_unit);
  if (const auto stated = stated_time_unit(reading)) {
    if (!in_file || in_file == stated) return stated;
    reading.settings.refuse(
        "time_unit", fmt::format("is {}, but the file says {}", stated->name, in_file->name));
  }
  if (in_file || reading.settings.find("sample_rate_hz") != nullptr) return in_file;
  if (function.abscissa_unit.empty()) return time_unit_named("s");
  throw InputError(
      function.source,
      fmt::format("the time unit {} is unknown; set {} or {}", in_quotes(function.abscissa_unit),
                  key_and_flag("time_unit"), key_and_flag("sample_rate_hz")));
}

/// With its times, if their unit is known.
Signal as_signal(const std::string& name, const Function& function, std::optional<Unit> unit) {
  Signal signal{name};
  for (size_t k = 0; k < function.values.size(); ++k) {
    const double time = function.abscissa[k] * unit.value_or(Unit{}).scale;
    const bool falls = k > 0 && function.abscissa[k] < function.abscissa[k - 1];
    if (!std::isfinite(function.values[k].real()) || !std::isfinite(time) || falls) {
      throw InputError(function.source,
                       fmt::format("point {} of {} {}", k + 1, in_quotes(name),
                                   falls ? "is earlier than the one before" : "is not finite"));
    }
    signal.samples.push_back(function.values[k].real());
    if (unit) signal.times_s.push_back(time);
  }
  if (signal.samples.empty()) throw InputError(function.source, in_quotes(name) + " has no points");
  return signal;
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
  if (reading.settings.find("time") != nullptr) {
    reading.settings.refuse(
        "time", "does not apply to a universal file, whose signals have their own times");
  }
  std::vector<Signal>& signals = data.record.signals;
  const Function* first = nullptr;
  bool together = true;
  for (const std::string& name : wanted) {
    const auto found = std::ranges::find(names, name);
    if (found == names.end()) {
      throw InputError(file, fmt::format("there is no signal {}; the file has {}", in_quotes(name),
                                         listed(names)));
    }
    if (std::ranges::count(signals, name, &Signal::name) > 0) continue;
    const Function& function = *records[static_cast<size_t>(found - names.begin())];
    if (first == nullptr) first = &function;
    const auto unit = time_unit(function, reading);
    signals.push_back(as_signal(name, function, unit));
    together = together && function.increment > 0 && function.abscissa == first->abscissa &&
               signals.back().times_s == signals[0].times_s;
    if (unit) data.record.sample_rate_hz = 1 / (function.increment * unit->scale);
  }
  if (together) {
    for (Signal& signal : signals) signal.times_s.clear();
    return data;
  }
  data.record.sample_rate_hz.reset();
  for (const Signal& signal : signals) {
    if (signal.times_s.empty() || signal.times_s.front() == signal.times_s.back()) {
      throw InputError(file, fmt::format("the signals were not sampled evenly and together, and {} "
                                         "has no times with a unit that advance",
                                         in_quotes(signal.name)));
    }
  }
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
  const auto in_label = parse_title(function.abscissa_label).unit;
  if (in_label && in_label->role == Role::kFrequency) return {in_label->name, in_label->scale};
  return *axis_unit("Hz");
}

std::vector<double> frequencies_rad_s(const Function& function) {
  const double scale = frequency_unit(function).rad_s;
  std::vector<double> axis = function.abscissa;
  for (double& frequency : axis) frequency *= scale;
  return axis;
}

/// The coherence at the frequencies `axis`. Empty if it was measured at others.
std::vector<double> coherence_at(const std::vector<double>& axis, const Function& coherence) {
  // A listed abscissa has six digits, and an even one is computed from as many.
  constexpr double kRounding = 1e-5;
  const auto same = [](double a, double b) { return std::abs(a - b) <= kRounding * std::abs(a); };
  std::vector<double> values;
  if (!std::ranges::equal(axis, frequencies_rad_s(coherence), same)) return values;
  const std::string& unit = coherence.numerator_unit;
  for (const auto& value : coherence.values)
    values.push_back(value.real() * (unit == "%" ? 0.01 : 1));
  return values;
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

  // The nth coherence between two points belongs to the nth response between them. A multiple
  // coherence is that of an output with all inputs, and so has no reference.
  std::map<std::string, const Function*> coherences;
  std::map<std::string, int> seen;
  for (const Function& function : functions) {
    if (function.type == kCoherence) coherences[numbered(path_name(function), seen)] = &function;
    if (function.type == kMultipleCoherence)
      coherences[numbered(function.response, seen)] = &function;
  }
  seen.clear();

  DataSet data{.format = "UFF 58"};
  std::set<const Function*> used;
  for (const Function& function : functions) {
    if (!is_response(function)) continue;
    check_response(function);
    const std::string name = numbered(path_name(function), seen);
    Channel channel{responses == 1 ? "frf" : name, function.values};
    const AxisUnit unit = frequency_unit(function);
    std::vector<double> axis = frequencies_rad_s(function);
    auto found = coherences.find(name);
    if (found == coherences.end()) {
      found = coherences.find(function.response + name.substr(path_name(function).size()));
    }
    if (found != coherences.end()) {
      used.insert(found->second);
      channel.coherence = coherence_at(axis, *found->second);
      if (channel.coherence.empty()) {
        data.notes.push_back(fmt::format(
            "the coherence of {} is at other frequencies, and is left out", in_quotes(name)));
      }
    }
    if (responses == 1 && (is_reversed(function.response) || is_reversed(function.reference))) {
      data.notes.push_back(
          fmt::format("the response is {}, with the sign of those directions", name));
    }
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
  if (const size_t unused = functions.size() - responses - used.size(); unused > 0) {
    data.notes.push_back(fmt::format(
        "left out {} of {} functions, which are neither a frequency response nor its coherence",
        unused, functions.size()));
  }
  return data;
}

}  // namespace loopwright::io
