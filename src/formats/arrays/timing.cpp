#include "formats/arrays/timing.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/text.hpp"

namespace loopwright::io::arrays {
namespace {

constexpr std::string_view kStatedDelays = " inputdelay outputdelay iodelay iodelaymatrix ";
/// Two statements of one time may differ by the rounding to single precision.
constexpr double kRounding = 1e-6;

/// Makes `unit` the one that these texts state.
void settle(const Workspace& workspace, const Variables& texts, std::optional<double>& unit) {
  for (const Variable* text : texts) {
    const auto stated = seconds_in(text->value.text);
    if (!stated) {
      workspace.refuse(
          *text, "is none of the time units ns, us, ms, s, min, h, d and weeks" + or_ignore(*text));
    }
    if (unit && *unit != *stated) {
      workspace.refuse(*text, "contradicts another time unit in the file" + or_ignore(*text));
    }
    unit = stated;
  }
}

std::optional<double> with_option(const Workspace& workspace, std::optional<double> in_file) {
  const internal::SettingsReader& settings = workspace.reading().settings;
  const auto text = settings.text("time_unit");
  if (!text) return in_file;
  const auto stated = seconds_in(*text);
  if (!stated) settings.refuse("time_unit", "must be ns, us, ms, s, min, h or d");
  if (in_file && *in_file != *stated) {
    settings.refuse("time_unit",
                    fmt::format("is {}, but the file counts in {} s", *text, *in_file));
  }
  return stated;
}

std::optional<double> own_time_unit(const Workspace& workspace, const Variable& variable) {
  std::optional<double> unit = seconds_in(variable.key.unit);
  settle(workspace, workspace.units_of(variable), unit);
  return unit;
}

bool is_zero(const Value& value) {
  const auto zero = [](double x) { return x == 0; };
  return value.text.empty() && std::ranges::all_of(value.real, zero) &&
         std::ranges::all_of(value.imag, zero);
}

/// Refuses a delay under any other name. It may be in the numbers already, or not the plant's.
void refuse_loose_delays(const Workspace& workspace, size_t scope, size_t entries) {
  const auto mentions_delay = [](const std::string& key) {
    return key.find("delay") != std::string::npos || key.find("deadtime") != std::string::npos ||
           key.find("latency") != std::string::npos;
  };
  const auto is_delay = [&](const Variable& variable) {
    // A longer array is a result, such as the group delay.
    if (is_zero(variable.value) ||
        (variable.value.real.size() > entries && variable.key.stem != "internaldelay")) {
      return false;
    }
    const std::string& key = variable.key.whole;
    return mentions_delay(key) && key.find("unit") == std::string::npos;
  };
  Variables loose = workspace.aside(scope, [&](const Variable& variable) {
    const bool in_delays = Key(workspace.scopes()[variable.scope].name).whole.ends_with("delay");
    return is_delay(variable) || (in_delays && !is_zero(variable.value));
  });
  for (const size_t outer : workspace.around(scope)) {
    for (const Variable* variable : workspace.within(outer, is_delay)) {
      if (!is_among(variable->key.stem, kStatedDelays)) loose.push_back(variable);
    }
  }
  if (loose.empty()) return;
  if (loose[0]->key.stem == "internaldelay") {
    workspace.refuse(*loose[0],
                     "is a delay inside the model, which A, B, C and D cannot hold; save its "
                     "response, frd(sys, w), or an approximation, pade(sys, n)");
  }
  workspace.refuse(
      *loose[0], fmt::format("may be a delay that is not yet in the numbers. Set ignore (--ignore) "
                             "to {}, and if it is, give it as the plant's delay (--delay); or "
                             "save it as IODelay",
                             in_quotes(loose[0]->name)));
}

/// The seconds that a 1 in this variable stands for.
double delay_unit(const Workspace& workspace, const Variable& delay,
                  const SampleTime& sample_time) {
  if (const auto own = own_time_unit(workspace, delay)) return *own;
  const bool in_samples = lower_case(delay.key.unit) == "samples";
  if (!in_samples && sample_time.seconds == 0) {
    return time_unit_around(workspace, delay.scope).value_or(1);
  }
  if (sample_time.seconds <= 0) workspace.refuse(delay, "is a delay in samples of unknown length");
  const bool whole =
      std::ranges::all_of(delay.value.real, [](double x) { return x == std::floor(x); });
  if (!in_samples && (!whole || sample_time.variable->scope != delay.scope)) {
    workspace.refuse(delay, fmt::format("may be a delay in seconds, or in samples of {0}; save it "
                                        "as {1}_s or {1}_samples",
                                        in_quotes(sample_time.variable->name), delay.leaf));
  }
  return sample_time.seconds;
}

/// What one variable adds to each entry.
Matrix delay_in(const Workspace& workspace, const Variable& delay, size_t outputs, size_t inputs,
                const SampleTime& sample_time) {
  Matrix seconds(outputs, std::vector<double>(inputs));
  const Value& value = delay.value;
  if (is_zero(value)) return seconds;
  const size_t rows = delay.key.stem == "inputdelay" ? 1 : outputs;
  const size_t columns = delay.key.stem == "outputdelay" ? 1 : inputs;
  const bool fits =
      value.real.size() == rows * columns && (rows == 1 || columns == 1 || value.dims[0] == rows);
  if ((value.real.size() != 1 && !fits) || !value.imag.empty() ||
      !std::ranges::all_of(value.real, [](double x) { return x >= 0; })) {
    workspace.refuse(delay, fmt::format("must be one delay, or {} by {}, and not negative{}", rows,
                                        columns, or_ignore(delay)));
  }
  const double unit = delay_unit(workspace, delay, sample_time);
  for (size_t i = 0; i < outputs; ++i) {
    for (size_t j = 0; j < inputs; ++j) {
      seconds[i][j] = unit * value.real[fits ? j % columns * rows + i % rows : 0];
      if (!std::isfinite(seconds[i][j])) workspace.refuse(delay, "must be a finite delay");
    }
  }
  return seconds;
}

}  // namespace

std::optional<double> time_unit_around(const Workspace& workspace, size_t scope) {
  const auto is_unit = [](const Variable& text) {
    return is_among(text.key.whole, " timeunit timeunits ");
  };
  Variables texts = workspace.nearest(scope, is_unit);
  if (texts.empty()) texts = workspace.aside(scope, is_unit);
  std::optional<double> unit;
  settle(workspace, texts, unit);
  return with_option(workspace, unit);
}

std::optional<double> time_unit_of(const Workspace& workspace, const Variable& variable) {
  const auto own = own_time_unit(workspace, variable);
  if (!own) return time_unit_around(workspace, variable.scope);
  return variable.is_real_vector() ? with_option(workspace, own) : own;
}

bool is_sample_time(const Variable& variable) {
  // A vector `ts` holds times.
  return (variable.value.real.size() <= 1 || variable.leaf == "Ts") &&
         is_among(variable.key.stem,
                  " ts tsam tsamp tsample sampletime samplingtime sampleperiod samplingperiod "
                  "sampleinterval samplinginterval ");
}

bool is_time_step(const Variable& variable) {
  return variable.value.real.size() <= 1 &&
         (is_among(variable.key.stem, " dt deltat timestep tstep tinterval ") ||
          (variable.key.stem == "t" && variable.key.unit == "s"));
}

bool is_time_vector(const Variable& variable, const std::string& signal) {
  constexpr std::string_view kTimes = " t ts time times tout timestamp timestamps tvec timevector ";
  if (!variable.is_real_vector()) return false;
  // A capital T is as often a temperature or a torque.
  if (variable.leaf.starts_with('T') && !variable.key.stem.starts_with("time")) return false;
  const std::string_view stem = variable.key.stem;
  if (is_among(stem, kTimes)) return true;
  const std::string owner = Key(signal).whole;
  return words_of(variable.leaf).size() > 1 && !owner.empty() &&
         ((stem.starts_with(owner) && is_among(stem.substr(owner.size()), kTimes)) ||
          (stem.ends_with(owner) && is_among(stem.substr(0, stem.size() - owner.size()), kTimes)));
}

SampleTime sample_time_in(const Workspace& workspace, const Variables& variables) {
  SampleTime found;
  for (const Variable* variable : variables) {
    const Value& value = variable->value;
    const double seconds = value.real.size() == 1 && value.imag.empty()
                               ? value.real[0] * time_unit_of(workspace, *variable).value_or(1)
                               : std::nan("");
    if (!std::isfinite(seconds)) {
      workspace.refuse(
          *variable,
          "must be the sample time in seconds, or 0 for a continuous model" + or_ignore(*variable));
    }
    if (found.variable != nullptr &&
        std::abs(seconds - found.seconds) > kRounding * std::abs(seconds)) {
      workspace.refuse(*variable,
                       fmt::format("gives another sample time than {}{}",
                                   in_quotes(found.variable->name), or_ignore(*variable)));
    }
    found = {variable, seconds};
  }
  return found;
}

Matrix stated_delays(const Workspace& workspace, size_t scope, size_t outputs, size_t inputs,
                     const SampleTime& sample_time, std::vector<std::string>& notes) {
  refuse_loose_delays(workspace, scope, outputs * inputs);
  Matrix total(outputs, std::vector<double>(inputs));
  for (const std::string_view kind : {"inputdelay", "outputdelay", "iodelay"}) {
    const Variables delays = workspace.nearest(scope, [&](const Variable& variable) {
      return variable.key.stem.starts_with(kind) && is_among(variable.key.stem, kStatedDelays);
    });
    if (delays.empty()) continue;
    const Matrix part = delay_in(workspace, *delays[0], outputs, inputs, sample_time);
    for (const Variable* other : std::span(delays).subspan(1)) {
      if (delay_in(workspace, *other, outputs, inputs, sample_time) == part) continue;
      workspace.refuse(
          *other, "gives another delay than " + in_quotes(delays[0]->name) + or_ignore(*other));
    }
    double longest = 0;
    for (size_t i = 0; i < outputs; ++i) {
      for (size_t j = 0; j < inputs; ++j) {
        total[i][j] += part[i][j];
        longest = std::max(longest, part[i][j]);
      }
    }
    if (longest == 0) continue;
    notes.push_back(fmt::format("added the delay of {}{:g} s that {} states",
                                delays[0]->value.real.size() > 1 ? "up to " : "", longest,
                                delays[0]->name));
  }
  return total;
}

}  // namespace loopwright::io::arrays
