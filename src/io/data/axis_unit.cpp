#include "io/data/axis_unit.hpp"

#include <fmt/format.h>

#include <numbers>

#include "io/text.hpp"

namespace loopwright::io {

std::optional<AxisUnit> axis_unit(std::string_view text) {
  constexpr double kTurn = 2 * std::numbers::pi;
  const std::string lower = lower_case(text);
  if (lower == "hz" || lower == "hertz") return AxisUnit{"Hz", kTurn};
  if (lower == "khz") return AxisUnit{"kHz", 1e3 * kTurn};
  if (lower == "mhz" && text[0] == 'M') return AxisUnit{"MHz", 1e6 * kTurn};
  if (lower == "ghz") return AxisUnit{"GHz", 1e9 * kTurn};
  if (lower == "rad/s" || lower == "rad/sec") return AxisUnit{"rad/s", 1};
  return std::nullopt;
}

std::optional<AxisUnit> settle_axis_unit(std::optional<AxisUnit> in_file, const Reading& reading) {
  const auto text = reading.settings.text("freq_unit");
  if (!text) return in_file;
  const auto stated = axis_unit(*text);
  if (!stated) reading.settings.refuse("freq_unit", "must be Hz, kHz, MHz, GHz or rad/s");
  if (in_file && in_file->name != stated->name) {
    reading.settings.refuse("freq_unit",
                            fmt::format("is {}, but the file says {}", *text, in_file->name));
  }
  return stated;
}

}  // namespace loopwright::io
