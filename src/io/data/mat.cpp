#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "io/data/mat_variables.hpp"
#include "io/text.hpp"

namespace loopwright::io {
namespace mat {

bool Variable::is_real_vector() const {
  return imag.empty() && real.size() > 1 && std::ranges::count(dims, real.size()) == 1;
}

std::string inventory(const Variables& variables) {
  std::vector<std::string> names;
  for (const Variable& variable : variables) {
    if (variable.real.size() < 2 && variable.kind != Variable::Kind::kOversized) continue;
    names.push_back(fmt::format("{} ({}{})", variable.name, fmt::join(variable.dims, "x"),
                                variable.real.empty() ? ", too large" : ""));
  }
  return names.empty() ? "no arrays" : listed(names);
}

}  // namespace mat

namespace {

using mat::Variable;
using mat::Variables;

/// By its whole name, or by its own if no other struct has such a field.
const Variable& find_signal(const Variables& variables, const std::string& name,
                            const Source& file) {
  auto found = std::ranges::find(variables, name, &Variable::name);
  if (found == variables.end() && std::ranges::count(variables, name, &Variable::leaf) == 1) {
    found = std::ranges::find(variables, name, &Variable::leaf);
  }
  if (found == variables.end() || !found->is_real_vector()) {
    throw InputError(file, fmt::format("{} names no real vector; the file has {}", in_quotes(name),
                                       inventory(variables)));
  }
  return *found;
}

/// A time vector or a `Ts` is not used, since loggers keep those in any unit from s to ns.
void find_sample_rate(const Variables& variables, const Variable& signal, DataSet& data) {
  static const std::vector<std::string> names{"fs",           "fshz",         "samplerate",
                                              "sampleratehz", "samplingrate", "samplingfrequency"};
  const Variable* rate = nullptr;
  for (const Variable& variable : variables) {
    std::string name = lower_case(variable.leaf());
    std::erase(name, '_');
    if (variable.real.size() != 1 || std::ranges::count(names, name) == 0 ||
        !signal.name.starts_with(variable.scope())) {
      continue;
    }
    const double hz = variable.real[0];
    if (!std::isfinite(hz) || hz <= 0 || (rate != nullptr && rate->real[0] != hz)) return;
    rate = &variable;
  }
  if (rate == nullptr) return;
  data.record.sample_rate_hz = rate->real[0];
  data.notes.push_back(
      fmt::format("took the sample rate, {} Hz, from the variable {}", rate->real[0], rate->name));
}

void read_record(const Variables& variables, const Reading& reading, DataSet& data) {
  const Source file{reading.path};
  const std::vector<std::string> names = reading.signal_names();
  const Variable& first = find_signal(variables, names[0], file);
  for (const std::string& name : names) {
    if (std::ranges::count(data.record.signals, name, &Signal::name) > 0) continue;
    const Variable& signal = find_signal(variables, name, file);
    if (signal.real.size() != first.real.size()) {
      throw InputError(
          file, fmt::format("{} has {} samples, but {} has {}", in_quotes(name), signal.real.size(),
                            in_quotes(names[0]), first.real.size()));
    }
    data.record.signals.push_back({name, signal.real});
  }
  if (reading.settings.find("sample_rate_hz") == nullptr) find_sample_rate(variables, first, data);
}

/// How to save the file's first system as arrays. Empty if it has none.
std::string advice_on_objects(const Variables& variables) {
  const auto for_data = [](const std::string& name) {
    return fmt::format("[H, f_hz] = frdata(chgFreqUnit({}, 'Hz')); save('plant.mat', 'H', 'f_hz')",
                       name);
  };
  const auto for_model = [](const std::string& name) {
    return fmt::format("[A, B, C, D, Ts] = ssdata({}); save('plant.mat', 'A', 'B', 'C', 'D', 'Ts')",
                       name);
  };
  for (const Variable& object : variables) {
    if (object.kind != Variable::Kind::kObject) continue;
    const std::string& type = object.text;
    const std::string start = fmt::format("{} is a MATLAB {}{}object, which only MATLAB can read; ",
                                          object.name, type, type.empty() ? "" : " ");
    if (type == "frd" || type == "idfrd") return start + "run: " + for_data(object.name);
    if (type == "ss" || type == "tf" || type == "zpk" || type == "idss" || type == "idtf") {
      return start + "set any delay as the plant's delay, and run: " + for_model(object.name);
    }
    if (type.empty()) {
      return fmt::format("{}for a frd run: {}; for a ss or tf run: {}", start,
                         for_data(object.name), for_model(object.name));
    }
  }
  return "";
}

[[noreturn]] void refuse_contents(const Variables& variables, const std::string& path) {
  if (variables.empty()) throw InputError(Source{path}, "the MAT file is empty, or cut short");
  const std::string advice = advice_on_objects(variables);
  if (!advice.empty() && std::ranges::none_of(variables, &Variable::is_real_vector)) {
    throw InputError(Source{path}, advice);
  }
  throw InputError(
      Source{path},
      fmt::format("found neither a response with its frequency vector nor A, B, C, D; the file has "
                  "{}. Name the frequency vector with frequency (--frequency), or the signals of a "
                  "time record with input and output (--input, --output){}{}",
                  inventory(variables), advice.empty() ? "" : ". ", advice));
}

}  // namespace

DataSet read_mat(const Reading& reading) {
  const Variables variables = mat::load_variables(reading.path);
  DataSet data{.format = "MAT"};
  if (!reading.signal_names().empty()) {
    read_record(variables, reading, data);
    return data;
  }
  mat::find_responses(variables, reading, data);
  if (!data.sweeps.empty()) {
    if (std::ranges::count(variables, "A", &Variable::leaf) > 0) {
      data.notes.emplace_back("read the frequency response, and left out the matrices beside it");
    }
    return data;
  }
  data.models = mat::find_models(variables, reading.path);
  if (data.models.empty()) refuse_contents(variables, reading.path);
  return data;
}

}  // namespace loopwright::io
