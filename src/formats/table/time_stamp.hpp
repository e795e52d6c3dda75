#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

/// Dates and clock times, as logs write them.
namespace loopwright::io {

inline constexpr double kSecondsPerDay = 86400;

enum class DateOrder : std::uint8_t { kDayFirst, kMonthFirst, kYearFirst };
inline constexpr std::array kDateOrders{DateOrder::kDayFirst, DateOrder::kMonthFirst,
                                        DateOrder::kYearFirst};

struct TimeStamp {
  enum class Clock : std::uint8_t {
    kNone,
    kHours,    ///< From midnight, or elapsed: "07:00:01", "7:00 AM", and any clock after a date.
    kMinutes,  ///< "12:34.5".
    kElapsed,  ///< "0.5 sec", as MATLAB writes a duration.
    kUnclear   ///< "12:34", held as minutes and seconds, though it may be hours and minutes.
  };

  /// Days from 1970 in each `DateOrder` that gives a date. "2026-12-21" is the same in all.
  std::array<std::optional<int>, kDateOrders.size()> days;
  Clock clock = Clock::kNone;
  double clock_s = 0;
  std::optional<int> zone_s;  ///< How far the clock is ahead of UTC.

  [[nodiscard]] bool has_date() const { return days[0] || days[1] || days[2]; }
  [[nodiscard]] std::optional<int> day(DateOrder order) const {
    return days.at(static_cast<size_t>(order));
  }
};

/// The whole of `text` as a date, a clock time or both. Never a plain number.
std::optional<TimeStamp> parse_time_stamp(std::string_view text);

/// A date or clock time in the seconds of `Signal::times_s`, for a record with `wall_clock` that
/// runs from `first_s` to `last_s`. What the text leaves open (the day of "07:30", the order in
/// "03/04/2026") is taken so that the time lies in the record, or nearest to it. "07:30" is hours
/// and minutes. As in the record, a time with a zone is converted to UTC, and one without is not.
std::optional<double> parse_wall_clock(std::string_view text, double first_s, double last_s);

}  // namespace loopwright::io
