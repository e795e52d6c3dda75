#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "base/system/numbers.hpp"
#include "base/text.hpp"
#include "formats/arrays/timing.hpp"
#include "formats/arrays/workspace.hpp"

namespace loopwright::io::arrays {
namespace {

/// Two rates are the same if they are this close, as when one was typed with three digits.
constexpr double kSameRate = 5e-3;

/// A real vector, or a row or column of a real matrix.
struct Series {
  const Variable* variable = nullptr;
  std::vector<double> samples;
};

std::optional<size_t> whole_number(std::string_view text) {
  size_t number = 0;
  const auto [end, error] = os::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return number;
}

std::optional<Series> line_in(const Variable* matrix, bool column, size_t index) {
  if (matrix == nullptr) return std::nullopt;
  const Value& value = matrix->value;
  if (value.dims.size() != 2 || value.real.empty() || !value.imag.empty() ||
      index >= value.dims[column ? 1 : 0]) {
    return std::nullopt;
  }
  return Series{matrix, line_of(value.real, value.dims[0], column, index)};
}

/// `data(:,2)` and `data(2,:)` as in MATLAB, `data[:,1]` and `data[1]` as in NumPy, or `data(2)`
/// for the second line along the longer side.
std::optional<Series> indexed(const Workspace& workspace, std::string name) {
  const bool from_zero = name.ends_with(']');
  const size_t open = name.rfind(from_zero ? '[' : '(');
  if (open == std::string::npos || (!from_zero && !name.ends_with(')'))) return std::nullopt;
  const Variable* matrix = workspace.named(name.substr(0, open));
  if (matrix == nullptr || matrix->value.dims.size() != 2) return std::nullopt;
  name = name.substr(open + 1, name.size() - open - 2);
  std::erase(name, ' ');
  bool column = !from_zero && matrix->value.dims[0] >= matrix->value.dims[1];
  if (name.starts_with(":,") || name.ends_with(",:")) {
    column = name.starts_with(':');
    name = name.substr(column ? 2 : 0, name.size() - 2);
  }
  const auto index = whole_number(name);
  if (!index) return std::nullopt;
  return line_in(matrix, column, *index - (from_zero ? 0 : 1));
}

/// The column of an iddata's `InputData` or `OutputData` that is called `channel`.
std::optional<size_t> column_called(const Workspace& workspace, const Variable& data,
                                    const std::string& channel) {
  const bool input = data.leaf == "InputData";
  const size_t columns = data.value.dims.size() == 2 ? data.value.dims[1] : 0;
  const std::string names = input ? "InputName" : "OutputName";
  for (size_t k = 0; k < columns; ++k) {
    const Variable* name = workspace.find(data.scope, fmt::format("{}{{{}}}", names, k + 1));
    if (name == nullptr && columns == 1) name = workspace.find(data.scope, names);
    if (name != nullptr && name->value.text == channel) return k;
  }
  if (!channel.starts_with(input ? 'u' : 'y')) return std::nullopt;
  if (channel.size() == 1 && columns == 1) return 0;
  const auto number = whole_number(channel.substr(1));
  return number ? std::optional(*number - 1) : std::nullopt;
}

/// A channel of an iddata: its own name, or `u`, `y`, `u1`, ...; perhaps after that of the object.
std::optional<Series> iddata_channel(const Workspace& workspace, const std::string& name) {
  std::optional<Series> found;
  for (const Variable& data : workspace.variables()) {
    if ((data.leaf != "InputData" && data.leaf != "OutputData") || data.is_empty()) continue;
    const std::string owner = workspace.scopes()[data.scope].name + ".";
    const auto column =
        column_called(workspace, data, name.starts_with(owner) ? name.substr(owner.size()) : name);
    auto series = column ? line_in(&data, /*column=*/true, *column) : std::nullopt;
    if (!series) continue;
    if (found) {
      workspace.refuse(fmt::format("{} is in both {} and {}; name it as in {}", in_quotes(name),
                                   in_quotes(found->variable->name), in_quotes(data.name),
                                   in_quotes(owner + name)));
    }
    found = std::move(series);
  }
  return found;
}

Series find_series(const Workspace& workspace, const std::string& name) {
  const Variable* variable = workspace.named(name);
  std::optional<Series> series;
  if (variable != nullptr && variable->is_real_vector()) series = {variable, variable->value.real};
  if (variable != nullptr && variable->value.kind == Value::Kind::kUnread) {
    workspace.refuse(*variable, variable->value.text);
  }
  if (!series) series = indexed(workspace, name);
  if (!series) series = iddata_channel(workspace, name);
  if (!series) {
    workspace.refuse(fmt::format(
        "{} names no real vector; the file has {}. A column of a matrix is named as in "
        "'data(:,2)', or by a title in columns (--columns); a channel of an iddata as in u1 or y1",
        in_quotes(name), workspace.inventory()));
  }
  workspace.require_unscaled(*series->variable);
  const Variable* domain = workspace.find(series->variable->scope, "Domain");
  if (domain != nullptr && lower_case(domain->value.text).starts_with('f')) {
    workspace.refuse(*domain, "says that these are spectra, not a time record");
  }
  return std::move(*series);
}

/// The unit that makes `step` one sample at the rate. The units are a thousand apart, so that a
/// wrong rate is not explained away by another unit.
double unit_by_rate(double step, double rate_hz) {
  const double exact = 1 / (step * rate_hz);
  double best = 1;
  for (const double unit : {1e-3, 1e-6, 1e-9}) {
    if (std::abs(std::log(unit / exact)) < std::abs(std::log(best / exact))) best = unit;
  }
  for (const double unit : {60.0, 3600.0, 86'400.0}) {
    if (std::abs(unit / exact - 1) < kSameRate) return unit;
  }
  return best;
}

bool is_rate(const Variable& variable) {
  constexpr std::string_view kNames =
      " fs fshz samplerate sampleratehz samplingrate samplingfrequency samplefrequency ";
  return variable.value.real.size() <= 1 &&
         (is_among(variable.key.stem, kNames) || is_among(variable.key.whole, kNames));
}

class Clock {
 public:
  Clock(const Workspace& workspace, DataSet& data)
      : workspace_(&workspace),
        data_(&data),
        given_rate_(workspace.reading().settings.positive("sample_rate_hz")) {}

  /// From the rates and sample times that lie nearest to a signal, which must all agree.
  void read_rate(const Variable& signal, bool has_times) {
    const auto is_any = [](const Variable& v) {
      return v.value.real.size() <= 1 && (is_rate(v) || is_sample_time(v) || is_time_step(v));
    };
    Variables found = workspace_->nearest(signal.inner, is_any);
    if (found.empty() && !has_times) found = workspace_->aside(signal.inner, is_any);
    // Beside a rate or times, a `dt` is more likely the step of a solver.
    if (has_times || !std::ranges::all_of(found, [](auto* v) { return is_time_step(*v); })) {
      std::erase_if(found, [](const Variable* v) { return is_time_step(*v); });
    }
    std::stable_partition(found.begin(), found.end(),
                          [](const Variable* v) { return is_rate(*v); });
    for (const Variable* variable : found) {
      // The Ts of a continuous system.
      if (variable->value.real == std::vector{0.0}) continue;
      const double hz = rate_in(*variable);
      std::optional<double>& rate = data_->record.sample_rate_hz;
      if (!rate) {
        rate = hz;
        source_ = variable->name;
        data_->notes.push_back(
            fmt::format("took the sample rate, {:g} Hz, from the variable {}", hz, source_));
      } else if (std::abs(hz / *rate - 1) > kSameRate) {
        workspace_->refuse(*variable,
                           fmt::format("gives a sample rate of {:g} Hz, but {} gives {:g}{}", hz,
                                       in_quotes(source_), *rate, or_ignore(*variable)));
      }
    }
  }

  /// The vector of a signal's times: the one that the user names, or the nearest that fits.
  [[nodiscard]] std::optional<Series> times_of(const Series& signal,
                                               const Variables& signals) const {
    if (const auto name = workspace_->reading().settings.text("time")) {
      Series times = find_series(*workspace_, *name);
      if (times.samples.size() == signal.samples.size()) return times;
      workspace_->refuse(fmt::format("{} has {} times, but {} has {} samples", in_quotes(*name),
                                     times.samples.size(), in_quotes(signal.variable->name),
                                     signal.samples.size()));
    }
    Variables found = workspace_->nearest(signal.variable->inner, [&](const Variable& variable) {
      return variable.value.real.size() == signal.samples.size() &&
             is_time_vector(variable, signal.variable->leaf) &&
             std::ranges::count(signals, &variable) == 0;
    });
    const auto keep_any = [&](const Filter& better) {
      if (std::ranges::none_of(found, [&](const Variable* v) { return better(*v); })) return;
      std::erase_if(found, [&](const Variable* v) { return !better(*v); });
    };
    keep_any([](const Variable& times) { return !is_time_vector(times); });
    keep_any([](const Variable& times) { return !times.key.unit.empty(); });
    if (found.empty()) return std::nullopt;
    if (found.size() > 1 && (found.size() > 2 || found[0]->value.real != found[1]->value.real)) {
      workspace_->refuse(*found[0],
                         fmt::format("or {} could be the times of {}; set time (--time)",
                                     in_quotes(found[1]->name), in_quotes(signal.variable->name)));
    }
    workspace_->require_unscaled(*found[0]);
    return Series{found[0], found[0]->value.real};
  }

  [[nodiscard]] std::vector<double> in_seconds(Series times) {
    const Variable& variable = *times.variable;
    std::vector<double> steps;
    for (size_t k = 1; k < times.samples.size(); ++k) {
      const double step = times.samples[k] - times.samples[k - 1];
      if (!(step >= 0) || std::isinf(step)) {
        workspace_->refuse(
            variable,
            fmt::format("must be finite and never fall, but has {} after {} "
                        "at sample {}{}",
                        times.samples[k], times.samples[k - 1], k + 1, or_ignore(variable)));
      }
      if (step > 0) steps.push_back(step);
    }
    if (steps.empty()) workspace_->refuse(variable, "never rises" + or_ignore(variable));
    std::optional<double> unit = time_unit_of(*workspace_, variable);
    if (!unit && known_rate()) {
      const auto middle = steps.begin() + std::ssize(steps) / 2;
      std::ranges::nth_element(steps, middle);
      // Times that step by 1 count the samples, whether or not in a usual unit.
      unit = *middle == 1 ? 1 / *known_rate() : unit_by_rate(*middle, *known_rate());
      const std::string note =
          fmt::format("by the sample rate, {} counts in {:g} s", variable.name, *unit);
      if (std::ranges::count(data_->notes, note) == 0) data_->notes.push_back(note);
    }
    if (!unit) refuse_without_unit(variable);
    if (variable.value.type == "datetime64") data_->record.wall_clock = true;
    for (double& time : times.samples) time *= *unit;
    return std::move(times.samples);
  }

 private:
  [[nodiscard]] std::optional<double> known_rate() const {
    return data_->record.sample_rate_hz ? data_->record.sample_rate_hz : given_rate_;
  }

  [[noreturn]] void refuse_without_unit(const Variable& variable) const {
    workspace_->refuse(fmt::format(
        "the unit of {} is not given; set time_unit (--time-unit) to s, ms, us, min, h or d",
        in_quotes(variable.name)));
  }

  [[nodiscard]] double rate_in(const Variable& variable) const {
    const Value& value = variable.value;
    double hz = value.real.size() == 1 && value.imag.empty() ? value.real[0] : 0;
    if (hz > 0 && is_rate(variable)) {
      const Variables texts = workspace_->units_of(variable);
      std::string name = texts.empty() ? variable.key.unit : texts[0]->value.text;
      if (name.empty() || variable.key.stem == "f") name = "Hz";  // The s of f_s is no unit.
      const auto unit = axis_unit(name);
      hz *= unit ? unit->rad_s / (2 * std::numbers::pi) : 0;
    } else if (hz > 0) {
      std::optional<double> unit = time_unit_of(*workspace_, variable);
      if (!unit && known_rate()) unit = unit_by_rate(hz, *known_rate());
      if (!unit && !known_rate() && is_time_step(variable)) refuse_without_unit(variable);
      hz = 1 / (hz * unit.value_or(1));
    }
    if (hz > 0 && std::isfinite(hz)) return hz;
    workspace_->refuse(
        variable, "must be a positive sample rate in Hz, or sample time" + or_ignore(variable));
  }

  const Workspace* workspace_;
  DataSet* data_;
  std::optional<double> given_rate_;
  std::string source_;  ///< The variable that the record's rate came from.
};

}  // namespace

void find_record(const Workspace& workspace, DataSet& data) {
  std::vector<Signal>& signals = data.record.signals;
  std::vector<Series> series;
  Variables variables;
  for (const std::string& name : workspace.reading().signal_names()) {
    if (std::ranges::count(signals, name, &Signal::name) > 0) continue;
    signals.push_back({name});
    variables.push_back(series.emplace_back(find_series(workspace, name)).variable);
  }
  Clock clock(workspace, data);
  std::vector<std::optional<Series>> times;
  for (const Series& signal : series) {
    clock.read_rate(*signal.variable,
                    times.emplace_back(clock.times_of(signal, variables)).has_value());
  }
  const bool all_timed =
      std::ranges::all_of(times, [](const auto& each) { return each.has_value(); });
  for (size_t i = 0; i < signals.size(); ++i) {
    signals[i].samples = std::move(series[i].samples);
    if (times[i]) signals[i].times_s = clock.in_seconds(std::move(*times[i]));
    if (all_timed || signals[i].samples.size() == signals[0].samples.size()) continue;
    workspace.refuse(fmt::format("{} has {} samples, but {} has {}", in_quotes(signals[i].name),
                                 signals[i].samples.size(), in_quotes(signals[0].name),
                                 signals[0].samples.size()));
  }
  if (all_timed) return;
  // Signals without times were sampled with the others.
  for (const Signal& timed : signals) {
    if (timed.times_s.empty()) continue;
    for (Signal& signal : signals) {
      if (signal.times_s.empty()) signal.times_s = timed.times_s;
    }
  }
}

}  // namespace loopwright::io::arrays
