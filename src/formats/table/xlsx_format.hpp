#pragma once

#include <cstdint>
#include <string>
#include <string_view>

/// What the number formats and escapes of a workbook make of a stored value.
namespace loopwright::io::xlsx {

enum class Format : std::uint8_t {
  kNumber,
  kPercent,
  kThousands,  ///< "0.0,": shown divided by a power of 1000, with nothing that says so.
  kDate,       ///< With a clock time or without.
  kClock,
  kDuration  ///< "[h]:mm:ss".
};

Format built_in_format(unsigned id);
Format format_of(std::string_view code);

/// A count of days as a date or clock time that `parse_time_stamp` reads.
std::string time_text(double days, Format format, bool from_1904);

/// With the characters that are written as "_x000D_".
std::string unescaped(std::string_view text);

}  // namespace loopwright::io::xlsx
