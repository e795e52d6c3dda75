#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "base/text.hpp"
#include "formats/arrays/timing.hpp"
#include "formats/arrays/workspace.hpp"

namespace loopwright::io::arrays {
namespace {

constexpr double kTurn = 2 * std::numbers::pi;

struct Part {
  const Variable* variable = nullptr;
  Meaning meaning;
};

/// A complex array, stored as one or made of two real ones.
struct Response {
  std::string name;
  Part first, second;
  const Variable* coherence = nullptr;
};

/// Where the samples of each channel lie in an array.
struct Slice {
  std::string suffix;
  size_t output = 0, input = 0;
  size_t start = 0, step = 1;
};

/// Empty unless exactly one dimension can be the frequency, or the last of three.
std::vector<Slice> slices_of(const Value& array, size_t points) {
  const std::vector<size_t>& dims = array.dims;
  if (array.real.size() == points && std::ranges::count(dims, points) > 0) return {Slice{}};
  std::vector<Slice> slices;
  if (dims.size() == 2 && (dims[0] == points) != (dims[1] == points)) {
    const bool down = dims[0] == points;
    for (size_t i = 0; i < dims[down ? 1 : 0]; ++i) {
      slices.push_back(
          {fmt::format("({})", i + 1), i, 0, down ? i * points : i, down ? 1 : dims[0]});
    }
  } else if (dims.size() == 3 && (dims[2] == points || (dims[0] == points && dims[1] != points))) {
    const bool last = dims[2] == points;
    const size_t outputs = dims[last ? 0 : 1];
    const size_t inputs = dims[last ? 1 : 2];
    const char* gap = std::max(outputs, inputs) > 9 ? "_" : "";
    for (size_t i = 0; i < outputs; ++i) {
      for (size_t j = 0; j < inputs; ++j) {
        slices.push_back({fmt::format(".g{}{}{}", i + 1, gap, j + 1), i, j,
                          (j * outputs + i) * (last ? 1 : points), last ? outputs * inputs : 1});
      }
    }
  }
  return slices;
}

/// The texts that state the unit of a part: by its name, or as in `freq_unit` by its quantity.
Variables units_of(const Workspace& workspace, const Part& part, Quantity quantity) {
  Variables texts = workspace.units_of(*part.variable);
  if (!texts.empty()) return texts;
  const auto is_its_unit = [&](const Variable& text) {
    const std::string& key = text.key.whole;
    const size_t at = key.rfind("unit");
    if (text.value.text.empty() || at == std::string::npos || key.size() > at + 5) return false;
    const std::string owner = key.substr(0, at);
    // A bare `unit` is of the frequency only if it can be, and stands right beside it.
    if (owner.empty()) {
      return quantity == Quantity::kFrequency && text.scope == part.variable->scope &&
             axis_unit(text.value.text);
    }
    const Meaning meaning = meaning_of(owner);
    const bool has_owner =
        !workspace
             .within(text.scope,
                     [&](const Variable& other) {
                       return other.key.whole == owner && !other.value.real.empty();
                     })
             .empty();
    return meaning.quantity == quantity && meaning.stem.empty() && !meaning.axis && !has_owner;
  };
  texts = workspace.nearest(part.variable->scope, is_its_unit);
  return texts.empty() ? workspace.aside(part.variable->scope, is_its_unit) : texts;
}

/// With the units that MATLAB has beyond ours.
AxisUnit frequency_unit_in(const Workspace& workspace, const Variable& text) {
  const std::string unit = lower_case(trim(text.value.text));
  if (const auto known = axis_unit(trim(text.value.text))) return *known;
  if (unit == "rpm") return {"rpm", kTurn / 60};
  const std::string angle = unit.substr(0, unit.find('/'));
  const std::string time = unit.substr(std::min(unit.size(), angle.size() + 1));
  const auto seconds =
      time == "timeunit" ? time_unit_around(workspace, text.scope).value_or(1) : seconds_in(time);
  if (!seconds || !is_among(angle, " rad cycle cycles ")) {
    workspace.refuse(text, fmt::format("is {}, which is no unit of frequency that we know{}",
                                       in_quotes(text.value.text), or_ignore(text)));
  }
  if (*seconds == 1) return *axis_unit(angle == "rad" ? "rad/s" : "Hz");
  return angle == "rad" ? AxisUnit{"rad/TimeUnit", 1 / *seconds}
                        : AxisUnit{"cycles/TimeUnit", kTurn / *seconds};
}

AxisUnit frequency_unit(const Workspace& workspace, const Part& axis) {
  const Variable& variable = *axis.variable;
  std::optional<AxisUnit> in_file = axis.meaning.axis;
  if (variable.key.whole.ends_with("rpm")) in_file = AxisUnit{"rpm", kTurn / 60};
  if (variable.leaf == "omega" && time_unit_around(workspace, variable.scope).value_or(1) == 1) {
    in_file = axis_unit("rad/s");
  }
  for (const Variable* text : units_of(workspace, axis, Quantity::kFrequency)) {
    const AxisUnit unit = frequency_unit_in(workspace, *text);
    if (in_file && in_file->rad_s != unit.rad_s) {
      workspace.refuse(variable, fmt::format("is in {}, but {} says {}{}", in_file->name,
                                             in_quotes(text->name), unit.name, or_ignore(*text)));
    }
    in_file = unit;
  }
  if (const auto unit = settle_axis_unit(in_file, workspace.reading())) return *unit;
  workspace.refuse(fmt::format(
      "the unit of {} is not given; set freq_unit (--freq-unit) to Hz, kHz, MHz or rad/s",
      in_quotes(variable.name)));
}

/// Whether a magnitude is in dB, or a phase in degrees.
bool is_in_first_unit(const Workspace& workspace, const Part& part) {
  const bool magnitude = part.meaning.quantity == Quantity::kMagnitude;
  const std::string what = magnitude ? "magnitude" : "phase";
  const std::vector<std::string> units{magnitude ? "dB" : "deg", magnitude ? "linear" : "rad"};
  const std::string name = in_quotes(part.variable->name);
  std::string unit = part.meaning.unit;
  for (const Variable* text : units_of(workspace, part, part.meaning.quantity)) {
    // A magnitude's text may be that of a physical quantity, which leaves the scale open.
    const std::string lower = lower_case(text->value.text);
    std::string stated = lower == "abs" ? "linear" : lower == "°" ? "deg" : meaning_of(lower).unit;
    if (magnitude && lower.starts_with("db")) stated = "db";
    if (stated != lower_case(units[0]) && stated != units[1]) continue;
    if (!unit.empty() && unit != stated) {
      workspace.refuse(*text, "contradicts the name of " + name + or_ignore(*text));
    }
    unit = stated;
  }
  const internal::SettingsReader& settings = workspace.reading().settings;
  if (const auto stated = settings.choice(what + "_unit", units)) {
    if (!unit.empty() && unit != lower_case(*stated)) {
      settings.refuse(what + "_unit", "contradicts the name of " + name + ", or its stated unit");
    }
    unit = lower_case(*stated);
  }
  if (unit != lower_case(units[0]) && unit != units[1]) {
    workspace.refuse(
        fmt::format("the unit of {0} is not given; set {1}_unit (--{1}-unit) to {2} or {3}", name,
                    what, units[0], units[1]));
  }
  return unit != units[1];
}

std::vector<std::complex<double>> values_of(const Workspace& workspace, const Response& response,
                                            std::string& units) {
  const Variable& first = *response.first.variable;
  const Variable* second = response.second.variable;
  workspace.require_unscaled(first);
  if (second != nullptr) workspace.require_unscaled(*second);
  const std::vector<double>& a = first.value.real;
  const std::vector<double>& b = second == nullptr ? first.value.imag : second->value.real;
  std::vector<std::complex<double>> result(a.size());
  if (response.first.meaning.quantity != Quantity::kMagnitude) {
    units = "real and imaginary";
    for (size_t k = 0; k < a.size(); ++k) result[k] = {a[k], b[k]};
    return result;
  }
  const bool db = is_in_first_unit(workspace, response.first);
  const bool deg = is_in_first_unit(workspace, response.second);
  units = fmt::format("{} and {}", db ? "dB" : "linear gain", deg ? "degrees" : "radians");
  for (size_t k = 0; k < a.size(); ++k) {
    if (!db && a[k] < 0) workspace.refuse(first, "has negative values, so it is no linear gain");
    const double angle = deg ? b[k] * std::numbers::pi / 180 : b[k];
    result[k] = (db ? std::pow(10.0, a[k] / 20) : a[k]) *
                std::complex<double>(std::cos(angle), std::sin(angle));
  }
  return result;
}

/// It matters only to a delay in samples, so an unclear one is no reason to refuse the response.
SampleTime sampling_of(const Workspace& workspace, const Variable& array) {
  const Variables stated = workspace.nearest(array.inner, is_sample_time);
  try {
    return sample_time_in(workspace, stated);
  } catch (const InputError&) {
    return {stated[0], -1};
  }
}

class Finder {
 public:
  explicit Finder(const Workspace& workspace) : workspace_(&workspace) {
    const internal::SettingsReader& settings = workspace.reading().settings;
    const auto chosen = settings.text("frequency");
    std::map<size_t, std::vector<Part>> parts;
    for (const Variable& variable : workspace.variables()) {
      if (variable.value.real.size() < 2) continue;
      const Part part{&variable, meaning_of(variable.leaf)};
      const bool is_named = chosen && variable.name == dotted(*chosen);
      const bool is_axis = chosen ? is_named || variable.leaf == *chosen
                                  : part.meaning.quantity == Quantity::kFrequency;
      (is_axis && variable.is_real_vector() ? axes_ : parts)[variable.scope].push_back(part);
      if (is_named) named_axis_ = variable.scope;
    }
    if (chosen && axes_.empty()) {
      settings.refuse("frequency", "names no real vector among " + workspace.inventory());
    }
    for (const auto& [scope, members] : parts) collect(scope, members);
    std::ranges::sort(responses_, {}, [](const Response& each) { return each.first.variable; });
  }

  void add_to(DataSet& data) const {
    std::vector<std::pair<const Response*, const Part*>> usable;
    std::vector<std::string> unused;
    for (const Response& response : responses_) {
      if (const Part* axis = axis_of(response)) {
        usable.emplace_back(&response, axis);
      } else {
        unused.push_back(response.name);
      }
    }
    for (const auto& [response, axis] : usable) add(*response, *axis, usable.size() == 1, data);
    if (!unused.empty()) {
      data.notes.push_back("left out for want of a frequency vector that fits: " + listed(unused));
    }
  }

 private:
  void collect(size_t scope, const std::vector<Part>& parts) {
    const auto partner = [&](const Variable& like, Quantity quantity, const std::string& stem) {
      const auto found = std::ranges::find_if(parts, [&](const Part& part) {
        return part.meaning.quantity == quantity && part.meaning.stem == stem &&
               part.variable->value.imag.empty() && part.variable->value.dims == like.value.dims;
      });
      return found == parts.end() ? Part{} : *found;
    };
    const Scope& holder = workspace_->scopes()[scope];
    const size_t before = responses_.size();
    for (const Part& part : parts) {
      const Variable& variable = *part.variable;
      if (!holder.type.empty() && variable.leaf != "ResponseData") continue;
      Response response{holder.type.empty() ? variable.name : holder.name, {&variable}};
      std::string stem = variable.leaf;
      if (variable.value.imag.empty()) {
        const bool real = part.meaning.quantity == Quantity::kReal;
        if (!real && part.meaning.quantity != Quantity::kMagnitude) continue;
        stem = part.meaning.stem;
        const Part other = partner(variable, real ? Quantity::kImaginary : Quantity::kPhase, stem);
        if (other.variable == nullptr) continue;
        response = {(scope == 0 ? "" : holder.name + ".") + (stem.empty() ? "frf" : stem), part,
                    other};
        // `mag` and `mag_db` beside one phase are one response.
        const auto twin = std::ranges::find(responses_, response.name, &Response::name);
        if (twin != responses_.end()) {
          if (twin->second.variable != nullptr && !part.meaning.unit.empty()) *twin = response;
          continue;
        }
      }
      response.coherence = partner(variable, Quantity::kCoherence, stem).variable;
      responses_.push_back(std::move(response));
    }
    if (responses_.size() == before + 1 && responses_.back().coherence == nullptr) {
      responses_.back().coherence =
          partner(*responses_.back().first.variable, Quantity::kCoherence, "").variable;
    }
  }

  /// The vector that fits in the response's own struct, or else in the nearest one around it.
  [[nodiscard]] const Part* axis_of(const Response& response) const {
    const Variable& array = *response.first.variable;
    std::vector<size_t> scopes = workspace_->around(array.inner);
    if (named_axis_) scopes.push_back(*named_axis_);
    for (const size_t scope : scopes) {
      const auto found = axes_.find(scope);
      if (found == axes_.end()) continue;
      const Part* fit = nullptr;
      for (const Part& axis : found->second) {
        if (slices_of(array.value, axis.variable->value.real.size()).empty()) continue;
        if (fit != nullptr) {
          workspace_->refuse(
              *fit->variable,
              fmt::format("or {} could be the frequency of {}; set frequency (--frequency)",
                          in_quotes(axis.variable->name), in_quotes(response.name)));
        }
        fit = &axis;
      }
      if (fit != nullptr) return fit;
    }
    return nullptr;
  }

  void add(const Response& response, const Part& axis, bool alone, DataSet& data) const {
    const Variable& array = *response.first.variable;
    const AxisUnit unit = frequency_unit(*workspace_, axis);
    workspace_->require_unscaled(*axis.variable);
    std::vector<double> frequencies = axis.variable->value.real;
    for (double& frequency : frequencies) frequency *= unit.rad_s;
    std::string units;
    const auto all = values_of(*workspace_, response, units);
    if (data.units.empty()) data.units = unit.name;
    if (data.units.find(units) == std::string::npos) data.units += ", " + units;

    const std::vector<Slice> slices = slices_of(array.value, frequencies.size());
    const size_t outputs = slices.back().output + 1;
    const size_t inputs = slices.back().input + 1;
    if (slices.size() > 1 && array.value.dims.size() == 3 && slices[0].step == 1) {
      data.notes.push_back("read " + array.name + " as frequencies by outputs by inputs");
    }
    const SampleTime sampling = sampling_of(*workspace_, array);
    if (sampling.seconds > 0) {
      data.notes.push_back(fmt::format("{} says that the system is sampled every {:g} s",
                                       sampling.variable->name, sampling.seconds));
    }
    const Matrix delays =
        stated_delays(*workspace_, array.inner, outputs, inputs, sampling, data.notes);
    for (const Slice& slice : slices) {
      const double delay = delays[slice.output][slice.input];
      if (data.sweeps.empty() || data.sweeps.back().delay_s != delay ||
          data.sweeps.back().frequency_rad_s != frequencies) {
        data.sweeps.push_back({.frequency_rad_s = frequencies, .delay_s = delay});
      }
      Channel& channel = data.sweeps.back().channels.emplace_back();
      channel.name = alone && slice.suffix.starts_with('.') ? slice.suffix.substr(1)
                                                            : response.name + slice.suffix;
      for (size_t k = 0; k < frequencies.size(); ++k) {
        const size_t at = slice.start + k * slice.step;
        channel.response.push_back(all[at]);
        if (response.coherence != nullptr) {
          channel.coherence.push_back(response.coherence->value.real[at]);
        }
      }
    }
  }

  const Workspace* workspace_;
  std::map<size_t, std::vector<Part>> axes_;  ///< By scope.
  std::optional<size_t> named_axis_;          ///< The scope of the user's choice.
  std::vector<Response> responses_;
};

}  // namespace

void find_responses(const Workspace& workspace, DataSet& data) { Finder(workspace).add_to(data); }

}  // namespace loopwright::io::arrays
