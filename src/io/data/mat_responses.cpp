#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "io/data/axis_unit.hpp"
#include "io/data/mat_variables.hpp"
#include "io/text.hpp"

namespace loopwright::io::mat {
namespace {

enum class Role { kNone, kFrequency, kMagnitude, kPhase, kReal, kImaginary, kCoherence };

/// What a name such as "motorMag_dB" says.
struct Meaning {
  Role role = Role::kNone;
  std::string stem;  ///< The words that are left: "motor".
  std::string unit;  ///< Of a magnitude or phase: "db", "linear", "deg" or "rad".
  std::optional<AxisUnit> axis;
};

std::vector<std::string> words_of(const std::string& name) {
  std::vector<std::string> words(1);
  const auto is_lower = [](char c) { return c >= 'a' && c <= 'z'; };
  for (size_t i = 0; i < name.size(); ++i) {
    const std::string_view rest = std::string_view(name).substr(i);
    const bool capital = i > 0 && is_lower(name[i - 1]) && rest[0] >= 'A' && rest[0] <= 'Z';
    const bool inside_unit =
        (capital && rest.starts_with("Hz") && (name[i - 1] == 'k' || name[i - 1] == 'm')) ||
        (capital && rest[0] == 'B' && name[i - 1] == 'd');
    const bool unit = rest.starts_with("dB") || rest.starts_with("kHz");
    if (rest[0] == '_' || unit || (capital && !inside_unit)) words.emplace_back();
    if (rest[0] != '_') words.back() += rest[0];
  }
  std::erase(words, "");
  return words;
}

Role role_of(const std::string& word) {
  static const std::vector<std::pair<Role, std::vector<std::string_view>>> roles{
      {Role::kFrequency,
       {"f", "fr", "freq", "freqs", "frequency", "frequencies", "w", "wout", "omega"}},
      {Role::kMagnitude, {"mag", "magnitude", "gain", "amp", "amplitude", "abs"}},
      {Role::kPhase, {"phase", "ph", "pha", "phi", "angle", "arg"}},
      {Role::kReal, {"re", "real"}},
      {Role::kImaginary, {"im", "imag"}},
      {Role::kCoherence, {"coh", "coherence"}}};
  for (const auto& [role, words] : roles) {
    if (std::ranges::count(words, word) > 0) return role;
  }
  return Role::kNone;
}

Meaning meaning_of(const Variable& variable) {
  Meaning meaning;
  for (const std::string& word : words_of(variable.leaf())) {
    const std::string lower = lower_case(word);
    if (const Role role = role_of(lower); role != Role::kNone && meaning.role == Role::kNone) {
      meaning.role = role;
    } else if (const auto unit = axis_unit(word)) {
      meaning.axis = unit;
    } else if (lower == "db" || lower == "deg" || lower == "rad") {
      meaning.unit = lower;
    } else if (lower == "lin" || lower == "linear") {
      meaning.unit = "linear";
    } else if (lower == "rads" || lower == "radps" ||
               (meaning.unit == "rad" && (lower == "s" || lower == "sec"))) {
      meaning.axis = axis_unit("rad/s");
    } else if (lower != "per") {
      meaning.stem += (meaning.stem.empty() ? "" : "_") + word;
    }
  }
  if (meaning.role == Role::kNone && meaning.axis) meaning.role = Role::kFrequency;
  if (variable.leaf() == "omega") meaning.axis = axis_unit("rad/s");
  return meaning;
}

struct Part {
  const Variable* variable = nullptr;
  Meaning meaning;
};

/// A complex array, stored as one or made of two real ones.
struct Response {
  std::string name;
  const Variable* first = nullptr;
  const Variable* second = nullptr;
  Meaning first_meaning, second_meaning;
  const Variable* coherence = nullptr;
};

/// Where the samples of each channel lie in an array.
struct Slice {
  std::string suffix;
  size_t start = 0;
  size_t step = 1;
};

/// Empty unless exactly one dimension can be the frequency.
std::vector<Slice> slices_of(const Variable& array, size_t points) {
  const std::vector<size_t>& dims = array.dims;
  if (array.real.size() == points && std::ranges::count(dims, points) > 0) return {Slice{}};
  std::vector<Slice> slices;
  if (dims.size() == 2 && (dims[0] == points) != (dims[1] == points)) {
    const bool down = dims[0] == points;
    for (size_t i = 0; i < dims[down ? 1 : 0]; ++i) {
      slices.push_back({fmt::format("({})", i + 1), down ? i * points : i, down ? 1 : dims[0]});
    }
  } else if (dims.size() == 3 && dims[2] == points) {
    const char* gap = std::max(dims[0], dims[1]) > 9 ? "_" : "";
    for (size_t i = 0; i < dims[0]; ++i) {
      for (size_t j = 0; j < dims[1]; ++j) {
        slices.push_back(
            {fmt::format(".g{}{}{}", i + 1, gap, j + 1), j * dims[0] + i, dims[0] * dims[1]});
      }
    }
  }
  return slices;
}

class Finder {
 public:
  Finder(const Variables& variables, const Reading& reading) : reading_(&reading) {
    const auto chosen = reading.settings.text("frequency");
    for (const Variable& variable : variables) {
      const Part part{&variable, meaning_of(variable)};
      const bool is_axis = chosen ? variable.name == *chosen || variable.leaf() == *chosen
                                  : part.meaning.role == Role::kFrequency;
      if (is_axis && variable.is_real_vector()) {
        axes_[variable.scope()].push_back(part);
      } else {
        parts_[variable.scope()].push_back(part);
      }
      if (is_axis && chosen && variable.name == *chosen) named_axis_ = variable.scope();
    }
    if (chosen && axes_.empty()) {
      reading.settings.refuse("frequency", "names no real vector among " + inventory(variables));
    }
    for (const auto& [scope, parts] : parts_) collect(scope, parts);
    std::ranges::sort(responses_, {}, &Response::first);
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
    const Part* last_axis = nullptr;
    for (const auto& [response, axis] : usable) {
      if (axis != last_axis) add_sweep(*axis, data);
      last_axis = axis;
      add_channels(*response, usable.size() == 1, data);
    }
    if (!unused.empty()) {
      data.notes.push_back("left out for want of a frequency vector that fits: " + listed(unused));
    }
  }

 private:
  [[noreturn]] void refuse(const std::string& cause) const {
    throw InputError(Source{reading_->path}, cause);
  }

  void collect(const std::string& scope, const std::vector<Part>& parts) {
    const auto partner = [&](const Variable& like, Role role, const std::string& stem) {
      const auto found = std::ranges::find_if(parts, [&](const Part& part) {
        return part.meaning.role == role && part.meaning.stem == stem &&
               part.variable->imag.empty() && part.variable->dims == like.dims &&
               part.variable->real.size() == like.real.size();
      });
      return found == parts.end() ? Part{} : *found;
    };
    const size_t before = responses_.size();
    for (const auto& [variable, meaning] : parts) {
      if (variable->real.size() < 2) continue;
      Response response{variable->name, variable};
      std::string stem = variable->leaf();
      if (variable->imag.empty()) {
        if (meaning.role != Role::kMagnitude && meaning.role != Role::kReal) continue;
        stem = meaning.stem;
        const Part other =
            partner(*variable, meaning.role == Role::kReal ? Role::kImaginary : Role::kPhase, stem);
        if (other.variable == nullptr) continue;
        response = {scope + (stem.empty() ? "frf" : stem), variable, other.variable, meaning,
                    other.meaning};
        // `mag` and `mag_db` beside one phase are one response.
        const auto twin = std::ranges::find(responses_, response.name, &Response::name);
        if (twin != responses_.end()) {
          if (twin->second != nullptr && !meaning.unit.empty()) *twin = response;
          continue;
        }
      }
      response.coherence = partner(*variable, Role::kCoherence, stem).variable;
      responses_.push_back(std::move(response));
    }
    if (responses_.size() == before + 1 && responses_.back().coherence == nullptr) {
      responses_.back().coherence =
          partner(*responses_.back().first, Role::kCoherence, "").variable;
    }
  }

  /// The vector that fits in the response's own struct, or else in the nearest one around it.
  [[nodiscard]] const Part* axis_of(const Response& response) const {
    std::vector<std::string> scopes{response.first->scope()};
    while (!scopes.back().empty()) {
      const std::string& inner = scopes.back();
      scopes.push_back(Variable{inner.substr(0, inner.size() - 1)}.scope());
    }
    if (named_axis_) scopes.push_back(*named_axis_);
    for (const std::string& scope : scopes) {
      const auto found = axes_.find(scope);
      if (found == axes_.end()) continue;
      const Part* fit = nullptr;
      for (const Part& axis : found->second) {
        if (slices_of(*response.first, axis.variable->real.size()).empty()) continue;
        if (fit != nullptr) {
          refuse(fmt::format("{} or {} could be the frequency of {}; set frequency (--frequency)",
                             in_quotes(fit->variable->name), in_quotes(axis.variable->name),
                             in_quotes(response.name)));
        }
        fit = &axis;
      }
      if (fit != nullptr) return fit;
    }
    return nullptr;
  }

  void add_sweep(const Part& axis, DataSet& data) const {
    const std::string name = in_quotes(axis.variable->name);
    std::optional<AxisUnit> in_file = axis.meaning.axis;
    if (const auto beside = parts_.find(axis.variable->scope()); beside != parts_.end()) {
      for (const Part& part : beside->second) {
        const std::string key = lower_case(part.variable->leaf());
        const auto unit = axis_unit(part.variable->text);
        if (!unit || key.find("unit") == std::string::npos) continue;
        if (in_file && in_file->name != unit->name) {
          refuse(fmt::format("{} is in {}, but {} says {}", name, in_file->name,
                             in_quotes(part.variable->name), unit->name));
        }
        in_file = unit;
      }
    }
    const auto unit = settle_axis_unit(in_file, *reading_);
    if (!unit) {
      refuse(fmt::format(
          "the unit of {} is not given; set freq_unit (--freq-unit) to Hz, kHz, MHz or rad/s",
          name));
    }
    Sweep& sweep = data.sweeps.emplace_back(Sweep{"", axis.variable->real});
    for (double& frequency : sweep.frequency_rad_s) frequency *= unit->rad_s;
    if (data.units.empty()) data.units = unit->name;
  }

  /// Whether a magnitude or phase is in the first of its two units.
  [[nodiscard]] bool is_in(const Variable& variable, const Meaning& meaning, const std::string& key,
                           const std::vector<std::string>& units) const {
    const std::string name = in_quotes(variable.name);
    const std::string stated = lower_case(reading_->settings.choice(key, units).value_or(""));
    const std::string unit = meaning.unit.empty() ? stated : meaning.unit;
    if (!stated.empty() && stated != unit) {
      reading_->settings.refuse(key, "contradicts the name of " + name);
    }
    if (unit != lower_case(units[0]) && unit != units[1]) {
      std::string flag = key;
      std::ranges::replace(flag, '_', '-');
      refuse(fmt::format("the unit of {} is not given; set {} (--{}) to {} or {}", name, key, flag,
                         units[0], units[1]));
    }
    return unit != units[1];
  }

  [[nodiscard]] std::vector<std::complex<double>> values(const Response& response,
                                                         std::string& units) const {
    const std::vector<double>& a = response.first->real;
    const auto& b = response.second == nullptr ? response.first->imag : response.second->real;
    std::vector<std::complex<double>> result(a.size());
    if (response.first_meaning.role != Role::kMagnitude) {
      units = "real and imaginary";
      for (size_t k = 0; k < a.size(); ++k) result[k] = {a[k], b[k]};
      return result;
    }
    const bool db =
        is_in(*response.first, response.first_meaning, "magnitude_unit", {"dB", "linear"});
    const bool deg = is_in(*response.second, response.second_meaning, "phase_unit", {"deg", "rad"});
    units = fmt::format("{} and {}", db ? "dB" : "linear gain", deg ? "degrees" : "radians");
    for (size_t k = 0; k < a.size(); ++k) {
      if (!db && a[k] < 0) {
        refuse(in_quotes(response.first->name) + " has negative values, so it is no linear gain");
      }
      const double angle = deg ? b[k] * std::numbers::pi / 180 : b[k];
      result[k] = (db ? std::pow(10.0, a[k] / 20) : a[k]) *
                  std::complex<double>(std::cos(angle), std::sin(angle));
    }
    return result;
  }

  void add_channels(const Response& response, bool alone, DataSet& data) const {
    std::string units;
    const auto all = values(response, units);
    if (data.units.find(units) == std::string::npos) data.units += ", " + units;
    Sweep& sweep = data.sweeps.back();
    const size_t points = sweep.frequency_rad_s.size();
    for (const Slice& slice : slices_of(*response.first, points)) {
      Channel& channel = sweep.channels.emplace_back();
      channel.name = alone && slice.suffix.starts_with('.') ? slice.suffix.substr(1)
                                                            : response.name + slice.suffix;
      for (size_t k = 0; k < points; ++k) {
        const size_t at = slice.start + k * slice.step;
        channel.response.push_back(all[at]);
        if (response.coherence != nullptr)
          channel.coherence.push_back(response.coherence->real[at]);
      }
    }
  }

  const Reading* reading_;
  std::map<std::string, std::vector<Part>> axes_, parts_;  ///< By scope.
  std::optional<std::string> named_axis_;                  ///< The scope of the user's choice.
  std::vector<Response> responses_;
};

}  // namespace

void find_responses(const Variables& variables, const Reading& reading, DataSet& data) {
  Finder(variables, reading).add_to(data);
}

}  // namespace loopwright::io::mat
