#include "formats/table/time_stamp.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <string>
#include <vector>

#include "base/text.hpp"

namespace loopwright::io {
namespace {

using Clock = TimeStamp::Clock;

constexpr size_t kLongestStamp = 80;
/// As in POSIX, the two-digit years from 69 on lie in the 1900s.
constexpr int kCenturyPivot = 69;

struct Digits {
  int value = 0;
  size_t count = 0;
};

/// Takes tokens from the start of a text in lower case. A copy can try ahead.
struct Scanner {
  std::string_view rest;

  bool take(std::string_view token) {
    if (!rest.starts_with(token)) return false;
    rest.remove_prefix(token.size());
    return true;
  }
  std::string_view run_of(std::string_view set, size_t most = kLongestStamp) {
    const std::string_view run = rest.substr(0, std::min(rest.find_first_not_of(set), most));
    rest.remove_prefix(run.size());
    return run;
  }
  std::string_view word() { return run_of("abcdefghijklmnopqrstuvwxyz"); }
  Digits digits(size_t most) {
    Digits found;
    for (const char c : run_of("0123456789", most)) {
      found = {10 * found.value + (c - '0'), found.count + 1};
    }
    return found;
  }
  void blanks() {
    while (take(" ") || take("\u00A0") || take("\u202F")) {
    }
  }
};

/// From 1, or 0 for any other word.
int month_named(std::string_view word) {
  static constexpr std::array<std::string_view, 12> kMonths{
      "january", "february", "march",     "april",   "may",      "june",
      "july",    "august",   "september", "october", "november", "december"};
  const auto* found =
      std::ranges::find_if(kMonths, [&](std::string_view name) { return name.starts_with(word); });
  return word.size() < 3 || found == kMonths.end() ? 0
                                                   : static_cast<int>(found - kMonths.begin()) + 1;
}

std::optional<int> days_from_1970(Digits year, Digits month, Digits day) {
  if (year.count == 2) year = {year.value + (year.value < kCenturyPivot ? 2000 : 1900), 4};
  if (year.count != 4 || month.count > 2 || day.count > 2) return std::nullopt;
  const std::chrono::year_month_day date = std::chrono::year(year.value) / month.value / day.value;
  if (!date.ok()) return std::nullopt;
  return static_cast<int>(std::chrono::sys_days(date).time_since_epoch().count());
}

/// "21-Dec-2026", "2026-Dec-21" or "Dec 21, 2026".
std::optional<int> take_named_date(Scanner& text) {
  constexpr std::string_view kMarks = " -/.,";
  Digits day = text.digits(4);
  if (day.count > 0) text.run_of(kMarks, 2);
  const Digits month{month_named(text.word()), 2};
  if (month.value == 0) return std::nullopt;
  text.run_of(kMarks, 2);
  if (day.count == 0) {
    day = text.digits(2);
    text.run_of(kMarks, 2);
  }
  Digits year = text.digits(4);
  if (day.count == 4) std::swap(day, year);
  return days_from_1970(year, month, day);
}

void take_numeric_date(Scanner& text, TimeStamp& stamp) {
  const Digits a = text.digits(4);
  const std::string_view mark = text.run_of("-/.", 1);
  const Digits b = text.digits(2);
  if (!text.take(mark)) return;
  const Digits c = text.digits(mark.empty() ? 2 : 4);
  // Without its "T", 20261221 is a number.
  if (mark.empty() && (c.count != 2 || !text.rest.starts_with('t'))) return;
  if (a.count == 4) {
    stamp.days.fill(days_from_1970(a, b, c));
  } else if (mark == "." && c.count == 4 && days_from_1970(c, b, a)) {
    // Every country that writes dates with points puts the day before the month.
    stamp.days[0] = days_from_1970(c, b, a);
  } else {
    stamp.days = {days_from_1970(c, b, a), days_from_1970(c, a, b), days_from_1970(a, b, c)};
  }
}

void take_date(Scanner& text, TimeStamp& stamp) {
  Scanner ahead = text;
  take_numeric_date(ahead, stamp);
  if (!stamp.has_date()) stamp.days.fill(take_named_date(ahead = text));
  if (stamp.has_date()) text = ahead;
}

/// ".25" or ",25", or the milliseconds of "07:00:01:250".
std::optional<double> take_fraction(Scanner& text) {
  Scanner ahead = text;
  const std::string_view mark = ahead.run_of(".,:", 1);
  const std::string_view digits = ahead.run_of("0123456789");
  if (mark.empty() || digits.empty() || (mark == ":" && digits.size() != 3)) return std::nullopt;
  text = ahead;
  return parse_number("0." + std::string(digits));
}

/// The days of "2 days 03:00:00", as pandas and Python write a duration.
int take_whole_days(Scanner& text) {
  Scanner ahead = text;
  const Digits days = ahead.digits(5);
  if (days.count == 0 || !(ahead.take(" days") || ahead.take(" day"))) return 0;
  ahead.run_of(", ");
  text = ahead;
  return days.value;
}

bool take_clock(Scanner& text, TimeStamp& stamp, bool after_t) {
  const bool dated = stamp.has_date();
  const bool negative = !dated && text.take("-");
  const int days = dated || negative ? 0 : take_whole_days(text);
  Digits first = text.digits(dated ? 2 : 7);
  const bool colons = text.take(":");
  const Digits second = text.digits(2);
  if (first.count == 0 || second.count == 0 || !(colons || after_t)) return false;
  const bool third_is_due = colons && text.take(":");
  const Digits third = third_is_due || !colons ? text.digits(2) : Digits{};
  const auto fraction = take_fraction(text);
  // A leap second is the 60th.
  if ((third_is_due && third.count == 0) || second.value > 59 || third.value > 60) return false;

  text.blanks();
  const bool afternoon = text.take("pm") || text.take("p.m.");
  const bool half_day = afternoon || text.take("am") || text.take("a.m.");
  if (half_day) {
    if (first.value > 12) return false;
    first.value = first.value % 12 + (afternoon ? 12 : 0);
  }
  if (third.count == 0 && !dated && !half_day) {
    stamp.clock = fraction ? Clock::kMinutes : Clock::kUnclear;
    stamp.clock_s = 60.0 * first.value + second.value;
  } else {
    if ((third.count == 0 && fraction) || (dated && first.value > 24)) return false;
    stamp.clock = Clock::kHours;
    stamp.clock_s = 3600.0 * first.value + 60.0 * second.value + third.value;
  }
  stamp.clock_s += fraction.value_or(0) + days * kSecondsPerDay;
  if (negative) stamp.clock_s = -stamp.clock_s;
  return true;
}

/// Names that mean different zones in different countries, such as CST and IST, are not known.
bool take_zone(Scanner& text, TimeStamp& stamp) {
  static constexpr std::array<std::pair<std::string_view, int>, 12> kHoursAhead{{{"z", 0},
                                                                                 {"utc", 0},
                                                                                 {"gmt", 0},
                                                                                 {"cet", 1},
                                                                                 {"cest", 2},
                                                                                 {"jst", 9},
                                                                                 {"est", -5},
                                                                                 {"edt", -4},
                                                                                 {"mst", -7},
                                                                                 {"mdt", -6},
                                                                                 {"pst", -8},
                                                                                 {"pdt", -7}}};
  text.blanks();
  const std::string_view name = text.word();
  for (const auto& [known, hours] : kHoursAhead) {
    if (name == known) stamp.zone_s = 3600 * hours;
  }
  if (!name.empty() && stamp.zone_s != 0) return stamp.zone_s.has_value();
  const std::string_view sign = text.run_of("+-", 1);
  if (sign.empty()) return true;
  const Digits hours = text.digits(2);
  text.take(":");
  const Digits minutes = text.digits(2);
  stamp.zone_s = (sign == "-" ? -60 : 60) * (60 * hours.value + minutes.value);
  return hours.count > 0 && hours.value <= 14 && minutes.count != 1 && minutes.value < 60;
}

std::optional<double> elapsed_seconds(std::string_view text) {
  static constexpr std::array<std::pair<std::string_view, double>, 7> kUnits{
      {{" s", 1},
       {" sec", 1},
       {" ms", 1e-3},
       {" min", 60},
       {" hr", 3600},
       {" day", kSecondsPerDay},
       {" days", kSecondsPerDay}}};
  for (const auto& [unit, seconds] : kUnits) {
    if (!text.ends_with(unit)) continue;
    const auto count = parse_number(text.substr(0, text.size() - unit.size()));
    if (count && std::isfinite(*count * seconds)) return *count * seconds;
  }
  return std::nullopt;
}

}  // namespace

std::optional<TimeStamp> parse_time_stamp(std::string_view text) {
  if (text.size() > kLongestStamp) return std::nullopt;
  const std::string lower = lower_case(trim(text));
  if (const auto seconds = elapsed_seconds(lower))
    return TimeStamp{{}, Clock::kElapsed, *seconds, {}};
  Scanner scanner{lower};
  TimeStamp stamp;
  take_date(scanner, stamp);
  bool after_t = false;
  if (stamp.has_date()) {
    if (scanner.rest.empty()) return stamp;
    after_t = scanner.take("t");
    if (!after_t && scanner.run_of(" ,_-").empty()) return std::nullopt;
  }
  if (!take_clock(scanner, stamp, after_t)) return std::nullopt;
  if (stamp.clock == Clock::kHours && !take_zone(scanner, stamp)) return std::nullopt;
  if (!scanner.rest.empty()) return std::nullopt;
  return stamp;
}

std::optional<double> parse_wall_clock(std::string_view text, double first_s, double last_s) {
  const auto stamp = parse_time_stamp(text);
  if (!stamp || stamp->clock == Clock::kElapsed) return std::nullopt;
  const double clock_s =
      stamp->clock_s * (stamp->clock == Clock::kUnclear ? 60 : 1) - stamp->zone_s.value_or(0);
  std::vector<double> readings;
  for (const auto& day : stamp->days) {
    if (day) readings.push_back(*day * kSecondsPerDay + clock_s);
  }
  if (readings.empty()) {
    const double next = clock_s + std::ceil((first_s - clock_s) / kSecondsPerDay) * kSecondsPerDay;
    readings = {next, next - kSecondsPerDay};
  }
  return std::ranges::min(readings, {}, [&](double t) {
    return std::max({first_s - t, t - last_s, 0.0});
  });
}

}  // namespace loopwright::io
