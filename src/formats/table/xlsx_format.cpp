#include "formats/table/xlsx_format.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>

#include "base/system/numbers.hpp"
#include "base/text.hpp"

namespace loopwright::io::xlsx {
namespace {

/// "7:00:01.500", from ticks of 10^-digits seconds.
std::string clock_text(std::int64_t ticks, int digits) {
  const auto per_second = static_cast<std::int64_t>(std::llround(std::pow(10, digits)));
  const std::int64_t seconds = ticks / per_second;
  return fmt::format("{:02}:{:02}:{:02}.{:0{}}", seconds / 3600, seconds / 60 % 60, seconds % 60,
                     ticks % per_second, digits);
}

}  // namespace

Format built_in_format(unsigned id) {
  const auto within = [id](unsigned first, unsigned last) { return id >= first && id <= last; };
  // From 27 to 36 and from 50 on, they are those of East Asia and Thailand.
  if (within(9, 10) || within(67, 68)) return Format::kPercent;
  if (id == 46 || id == 79) return Format::kDuration;
  if (within(18, 21) || within(32, 35) || within(45, 47) || within(75, 76) || within(78, 80)) {
    return Format::kClock;
  }
  const bool date = within(14, 22) || within(27, 36) || within(50, 58) || within(71, 81);
  return date ? Format::kDate : Format::kNumber;
}

Format format_of(std::string_view code) {
  // The codes of the first section, with a quote for each piece of literal text.
  std::string codes;
  for (size_t i = 0; i < code.size() && code[i] != ';'; ++i) {
    const char c = code[i];
    if (c == '"' || c == '[') {
      const size_t end = std::min(code.find(c == '"' ? '"' : ']', i + 1), code.size());
      const std::string inside = lower_case(code.substr(i + 1, end - i - 1));
      if (c == '[' && !inside.empty() && inside.find_first_not_of("hms") == kNone) {
        return Format::kDuration;
      }
      if (c == '"') codes += '"';
      i = end;
    } else if (c == '\\' || c == '_' || c == '*') {
      if (c == '\\') codes += '"';
      ++i;
    } else {
      codes += c;
    }
  }
  codes = lower_case(codes);
  if (codes.find('%') != kNone) return Format::kPercent;
  if (codes.find_first_of("yd") != kNone && !codes.starts_with("standard")) return Format::kDate;
  if (codes.find_first_of("hms") != kNone && !codes.starts_with("standard")) return Format::kClock;
  return trim(codes).ends_with(',') ? Format::kThousands : Format::kNumber;
}

std::string time_text(double days, Format format, bool from_1904) {
  // Excel's calendar ends with the year 9999, and is wrong before March 1900.
  constexpr double kLastDay = 2'958'465;
  constexpr double kMarch1900 = 61;
  // A clock time of more than a year hides a date.
  constexpr double kYear = 366;
  // Nanoseconds of 100,000 days fit in 64 bits.
  constexpr double kLongestDuration = 1e5;
  const bool date = (format == Format::kDate && days >= (from_1904 ? 0 : kMarch1900)) ||
                    (format == Format::kClock && days > kYear);
  if (!(std::abs(days) <= (date ? kLastDay : kLongestDuration))) return "NaN";
  if (!date) return (days < 0 ? "-" : "") + clock_text(std::llround(std::abs(days) * 86400e9), 9);

  // Fifteen digits of a date resolve 9 microseconds, so finer than this is rounding.
  constexpr int kDigits = 4;
  constexpr std::int64_t kTicksPerDay = 864'000'000;
  const std::int64_t ticks = std::llround(days * kTicksPerDay);
  const std::int64_t day_of_1970 = from_1904 ? 24'107 : 25'569;
  const std::chrono::year_month_day day{
      std::chrono::sys_days(std::chrono::days(ticks / kTicksPerDay - day_of_1970))};
  return fmt::format("{}-{:02}-{:02} {}", static_cast<int>(day.year()),
                     static_cast<unsigned>(day.month()), static_cast<unsigned>(day.day()),
                     clock_text(ticks % kTicksPerDay, kDigits));
}

std::string unescaped(std::string_view text) {
  constexpr size_t kLength = std::string_view("_x000D_").size();
  std::string plain;
  while (!text.empty()) {
    unsigned code = 0;
    const bool escape =
        text.size() >= kLength && text.starts_with("_x") && text[kLength - 1] == '_' &&
        os::from_chars(&text[2], &text[kLength - 1], code, 16).ptr == &text[kLength - 1];
    if (escape) {
      append_utf8(plain, code >= 0xD800 && code < 0xE000 ? U'?' : code);
    } else {
      plain += text[0];
    }
    text.remove_prefix(escape ? kLength : 1);
  }
  return plain;
}

}  // namespace loopwright::io::xlsx
