#include "formats/axis_unit.hpp"

#include <fmt/format.h>

#include "formats/table/titles.hpp"

namespace loopwright::io {

std::optional<AxisUnit> axis_unit(std::string_view text) {
  const auto unit = unit_named(text);
  if (!unit || unit->role != Role::kFrequency) return std::nullopt;
  return AxisUnit{unit->name, unit->scale};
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
