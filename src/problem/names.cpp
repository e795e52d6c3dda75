#include <algorithm>
#include <array>

#include "loopwright/result.hpp"

namespace loopwright {
namespace {

constexpr std::array kMapNames = {"S",  "T",   "KS",  "GS",  "L",  "Si",
                                  "Ti", "Tyr", "Tur", "Ter", "Tzw"};
constexpr std::array kFigureNames = {"", "integral_gain", "crossover", "linear_margin",
                                     "loop_integral_gain"};
constexpr std::array kMeasurementNames = {"plant", "loop", "closed_loop", "sensitivity", "load"};
constexpr std::array kEndingNames = {"no_search",  "converged",   "target",     "work_limit",
                                     "time_limit", "interrupted", "infeasible", "no_stable_start"};
constexpr std::array kStatusNames = {"met", "unmet", "unstable", "inconclusive"};

}  // namespace

std::string to_string(Map map) { return kMapNames.at(static_cast<std::size_t>(map)); }

std::optional<Map> map_named(const std::string& name) {
  const auto* const found = std::find(kMapNames.begin(), kMapNames.end(), name);
  if (found == kMapNames.end()) return std::nullopt;
  return static_cast<Map>(found - kMapNames.begin());
}

std::string to_string(Maximize figure) { return kFigureNames.at(static_cast<std::size_t>(figure)); }

std::string to_string(Measurement measured) {
  return kMeasurementNames.at(static_cast<std::size_t>(measured));
}

std::optional<Measurement> measurement_named(const std::string& name) {
  const auto* const found = std::find(kMeasurementNames.begin(), kMeasurementNames.end(), name);
  if (found == kMeasurementNames.end()) return std::nullopt;
  return static_cast<Measurement>(found - kMeasurementNames.begin());
}

std::string to_string(Ending ending) { return kEndingNames.at(static_cast<std::size_t>(ending)); }

std::string to_string(Status status) { return kStatusNames.at(static_cast<std::size_t>(status)); }

double Controller::parameter(const std::string& name) const {
  for (const auto& [key, value] : parameters) {
    if (key == name) return value;
  }
  throw InputError("the controller has no parameter '" + name + "'");
}

}  // namespace loopwright
