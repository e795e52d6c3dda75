#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "formats/dataset.hpp"

/// The unit of a frequency axis, in formats that keep it apart from the numbers.
namespace loopwright::io {

struct AxisUnit {
  std::string_view name;
  double rad_s = 1;
};

/// Unset for text that is no frequency unit, and for "mhz", which may be milli or mega.
std::optional<AxisUnit> axis_unit(std::string_view text);

/// The unit that the file or the key `freq_unit` gives. Refuses the key if they differ.
std::optional<AxisUnit> settle_axis_unit(std::optional<AxisUnit> in_file, const Reading& reading);

}  // namespace loopwright::io
