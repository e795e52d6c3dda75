#include "formats/table/times.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/text.hpp"
#include "formats/table/time_stamp.hpp"

namespace loopwright::io {
namespace {

using Clock = TimeStamp::Clock;

constexpr double kNoTime = std::numeric_limits<double>::quiet_NaN();
constexpr const char* kTimeUnits = "s, ms, us, min, h or d";
/// Numbers in this range of seconds, the years 2001 to 2100, are Unix stamps: no test lasts so
/// long.
constexpr double kFirstUnixStamp = 978'307'200;
constexpr double kLastUnixStamp = 4'102'444'800;

/// Each column's first cell with a value, if that is a date or clock time.
std::vector<std::optional<TimeStamp>> first_stamps(const TableLayout& layout,
                                                   const Reading& reading) {
  // Enough to pass the empty cells of a signal that starts late.
  constexpr int kRowsSearched = 100;
  std::vector<std::optional<TimeStamp>> stamps(layout.titles.size());
  std::vector<bool> seen(stamps.size());
  TableRows rows(layout, reading.path);
  for (int k = 0; k < kRowsSearched && rows.next(); ++k) {
    for (size_t i = 0; i < std::min(stamps.size(), rows.width()); ++i) {
      if (seen[i] || !is_value(rows.cell(i))) continue;
      seen[i] = true;
      stamps[i] = parse_time_stamp(rows.cell(i));
    }
  }
  return stamps;
}

TimeColumn time_column(size_t column, const std::vector<std::optional<TimeStamp>>& stamps) {
  const auto is_date = [&](size_t i) {
    return i < stamps.size() && stamps[i] && stamps[i]->has_date() && stamps[i]->clock_s == 0;
  };
  const auto is_clock = [&](size_t i) {
    return i < stamps.size() && stamps[i] && !stamps[i]->has_date() &&
           stamps[i]->clock != Clock::kElapsed;
  };
  for (const size_t beside : {column - 1, column + 1}) {
    if (is_clock(column) && is_date(beside)) return {column, true, beside};
  }
  for (const size_t beside : {column + 1, column - 1}) {
    if (is_date(column) && is_clock(beside)) return {beside, true, column};
  }
  return {column, stamps[column].has_value(), {}};
}

/// How surely a column is the time of its row; 0 is not at all. "Cycle time (ms)" ranks under
/// "Time (s)", and a bare "T", which may be a temperature, comes last.
int time_rank(const Title& title, const std::optional<TimeStamp>& stamp) {
  if (stamp) return stamp->clock == Clock::kNone ? 1 : 4;
  if (title.role != Role::kTime) return 0;
  const bool plain = title.channel.find_first_not_of("0123456789 ") == std::string::npos;
  if (title.unit) return plain ? 5 : 3;
  return plain ? 2 : 1;
}

/// Reads the cells of one time column.
class TimeReader {
 public:
  TimeReader(const TableLayout& layout, const TimeColumn& time, std::optional<Unit> unit,
             const Reading& reading)
      : layout_(layout),
        time_(time),
        unit_(unit),
        reading_(reading),
        title_(in_quotes(layout.titles[time.column].text)) {}

  RowTimes read() {
    if (!time_.stamped && !unit_) {
      refuse(layout_.header_line,
             fmt::format("column {} does not say its unit; set {} to {}, or give {}", title_,
                         key_and_flag("time_unit"), kTimeUnits, key_and_flag("sample_rate_hz")));
    }
    for (TableRows rows(layout_, reading_.path); rows.next();) {
      lines_.push_back(rows.line());
      if (!rows.cell(time_.column).empty()) timed_.push_back(times_.seconds.size());
      times_.seconds.push_back(rows.cell(time_.column).empty() ? kNoTime : read_cell(rows));
    }
    if (timed_.empty()) refuse(layout_.header_line, fmt::format("column {} is empty", title_));
    if (!first_) {
      const double start = times_.seconds[timed_[0]];
      times_.wall_clock = start >= kFirstUnixStamp && start <= kLastUnixStamp;
    } else if (first_->has_date()) {
      times_.wall_clock = true;
      add_days();
    } else if (first_->clock != Clock::kElapsed) {
      times_.wall_clock = first_->clock == Clock::kHours;
      unwrap(times_.wall_clock ? kSecondsPerDay : 3600);
    }
    if (zoned_) times_.notes.emplace_back("the times have a zone, and are converted to UTC");
    check_order();
    return std::move(times_);
  }

 private:
  [[noreturn]] void refuse(int line, const std::string& cause) const {
    throw InputError(Source{reading_.path, line}, cause);
  }

  double read_cell(const TableRows& rows) {
    if (!time_.stamped) {
      const double seconds = rows.real(time_.column) * unit_.value_or(Unit{}).scale;
      if (std::isinf(seconds)) rows.refuse("the time is too large");
      return seconds;
    }
    const TimeStamp stamp = stamp_in(rows);
    if (!first_) first_ = stamp;
    const auto form = [](const TimeStamp& of) {
      return std::tuple(of.has_date(), of.zone_s.has_value(), of.clock == Clock::kMinutes);
    };
    // An elapsed time may go on from "59:59.9" to "1:00:00.0".
    const bool elapsed = !stamp.has_date() && !first_->has_date() && !stamp.zone_s && !zoned_;
    if (!elapsed && form(stamp) != form(*first_)) {
      rows.refuse(fmt::format("the time {} is not written like the first, in line {}",
                              in_quotes(rows.cell(time_.column)), lines_[timed_[0]]));
    }
    zoned_ = zoned_ || stamp.zone_s.value_or(0) != 0;
    if (stamp.has_date()) dates_.push_back(stamp);
    return stamp.clock_s - stamp.zone_s.value_or(0);
  }

  [[nodiscard]] TimeStamp stamp_in(const TableRows& rows) const {
    std::string text(rows.cell(time_.column));
    if (time_.date) {
      // A workbook's date may come with a clock of its own, at midnight.
      const std::string_view date = rows.cell(*time_.date);
      const size_t colon = date.find(':');
      text = fmt::format("{} {}",
                         colon == date.npos ? date : date.substr(0, date.find_last_of(" T", colon)),
                         text);
    }
    auto stamp = parse_time_stamp(text);
    if (!stamp) {
      rows.refuse(
          fmt::format("column {} must hold a date or clock time, not {}", title_, in_quotes(text)));
    }
    if (stamp->clock != Clock::kUnclear) return *stamp;
    const std::string title = lower_case(title_);
    const bool hours = title.find("h:m") != title.npos || (unit_ && unit_->name == "h");
    const bool minutes = title.find(":s") != title.npos || (unit_ && unit_->name != "h") ||
                         (first_ && first_->clock == Clock::kMinutes);
    if (hours == minutes) {
      rows.refuse(
          fmt::format("the time {} may be minutes and seconds, or hours and minutes; set "
                      "{} to 'min' or 'h'",
                      in_quotes(text), key_and_flag("time_unit")));
    }
    stamp->clock = hours ? Clock::kHours : Clock::kMinutes;
    if (hours) stamp->clock_s *= 60;
    return *stamp;
  }

  /// The orders of day, month and year in which every row has a date.
  [[nodiscard]] std::vector<DateOrder> possible_orders() const {
    std::vector<DateOrder> orders(kDateOrders.begin(), kDateOrders.end());
    const std::vector<std::string> names{"dmy", "mdy", "ymd"};
    const auto stated = reading_.settings.choice("date_order", names);
    if (stated) orders = {orders[std::ranges::find(names, *stated) - names.begin()]};
    for (size_t k = 0; k < dates_.size(); ++k) {
      std::erase_if(orders, [&](DateOrder order) { return !dates_[k].day(order); });
      if (!orders.empty()) continue;
      refuse(lines_[timed_[k]], "this date does not have its day and month in the order of " +
                                    (stated ? key_and_flag("date_order") : "the dates above it"));
    }
    return orders;
  }

  void add_days() {
    const std::vector<DateOrder> orders = possible_orders();
    const auto day = [&](size_t k, DateOrder order) { return dates_[k].day(order).value_or(0); };
    for (size_t k = 0; k < dates_.size(); ++k) {
      for (const DateOrder order : orders) {
        if (day(k, order) - day(0, order) == day(k, orders[0]) - day(0, orders[0])) continue;
        refuse(lines_[timed_[k]],
               fmt::format("the dates do not show the order of day, month and year, which decides "
                           "the step to this line; set {} to 'dmy', 'mdy' or 'ymd'",
                           key_and_flag("date_order")));
      }
      times_.seconds[timed_[k]] += day(k, orders[0]) * kSecondsPerDay;
    }
  }

  /// A clock without a date starts again after `period`. A jump counts as that only if it leaves a
  /// step like the others: at most twice the longest, or a 24th of the period.
  void unwrap(double period) {
    std::vector<double>& t = times_.seconds;
    double longest = period / 24;
    for (size_t k = 0; k < timed_.size(); ++k) {
      if (t[timed_[k]] < 0 || t[timed_[k]] > period + 1) return;
      const double step = k == 0 ? 0 : std::abs(t[timed_[k]] - t[timed_[k - 1]]);
      if (step < period / 2) longest = std::max(longest, 2 * step);
    }
    double turns = 0;
    double fewest = 0;
    for (size_t k = 1; k < timed_.size(); ++k) {
      const double step = t[timed_[k]] + turns * period - t[timed_[k - 1]];
      if (std::abs(step) > period / 2 && period - std::abs(step) <= longest) {
        turns += step < 0 ? 1 : -1;
      }
      t[timed_[k]] += turns * period;
      fewest = std::min(fewest, turns);
    }
    for (double& time : t) time -= fewest * period;
  }

  void check_order() {
    const auto step = [&](size_t k) {
      return times_.seconds[timed_[k]] - times_.seconds[timed_[k - 1]];
    };
    size_t rises = 0;
    size_t falls = 0;
    for (size_t k = 1; k < timed_.size(); ++k) {
      if (step(k) != 0) ++(step(k) > 0 ? rises : falls);
    }
    const std::string remedy =
        fmt::format("If the samples are even, set {}; if another column has the times, set {}",
                    key_and_flag("sample_rate_hz"), key_and_flag("time"));
    if (rises + falls == 0 && timed_.size() > 1) {
      refuse(lines_[timed_[1]],
             fmt::format("the time in column {} never changes. {}", title_, remedy));
    }
    times_.newest_first = falls > rises;
    for (size_t k = 1; k < timed_.size(); ++k) {
      if (times_.newest_first ? step(k) <= 0 : step(k) >= 0) continue;
      refuse(lines_[timed_[k]],
             fmt::format("the time in column {} {} by {:.6g} s, against the order of the other "
                         "rows. {}",
                         title_, step(k) < 0 ? "falls" : "rises", std::abs(step(k)), remedy));
    }
  }

  const TableLayout& layout_;
  const TimeColumn& time_;
  std::optional<Unit> unit_;
  const Reading& reading_;
  std::string title_;
  RowTimes times_;
  std::vector<int> lines_;        ///< Of each row.
  std::vector<size_t> timed_;     ///< The rows that have a time.
  std::vector<TimeStamp> dates_;  ///< Of those rows, if they have dates.
  std::optional<TimeStamp> first_;
  bool zoned_ = false;
};

}  // namespace

std::vector<TimeColumn> find_time_columns(const TableLayout& layout,
                                          const std::vector<size_t>& signals,
                                          const Reading& reading, std::vector<std::string>& notes) {
  const auto stamps = first_stamps(layout, reading);
  if (const auto name = reading.settings.text("time")) {
    return {signals.size(), time_column(column_called(*name, layout, reading), stamps)};
  }
  std::vector<int> ranks;
  for (size_t i = 0; i < stamps.size(); ++i) {
    ranks.push_back(layout.titles[i].text == "skip" ? 0 : time_rank(layout.titles[i], stamps[i]));
  }
  for (const size_t signal : signals) ranks[signal] = 0;
  const auto best = static_cast<size_t>(std::ranges::max_element(ranks) - ranks.begin());
  if (ranks[best] == 0) {
    if (reading.settings.find("time_unit") == nullptr) return {};
    throw InputError(Source{reading.path, layout.header_line},
                     fmt::format("{} is set, but no title says that its column holds times; name "
                                 "it with {}",
                                 key_and_flag("time_unit"), key_and_flag("time")));
  }
  // Historians and oscilloscopes may put a column of times before each signal.
  std::vector<TimeColumn> times;
  const bool several = std::ranges::count(ranks, ranks[best]) > 1;
  for (const size_t signal : signals) {
    size_t own = best;
    for (size_t i = best + 1; i < signal; ++i) {
      const bool alike = layout.titles[i].unit == layout.titles[best].unit;
      if (ranks[i] == ranks[best] && ranks[i - 1] != ranks[best] && alike) own = i;
    }
    times.push_back(time_column(own, stamps));
    if (!several) continue;
    notes.push_back(fmt::format("the times of {} are those of column {}, {}",
                                in_quotes(layout.titles[signal].text), own + 1,
                                in_quotes(layout.titles[own].text)));
  }
  return times;
}

std::optional<Unit> stated_time_unit(const Reading& reading) {
  const auto text = reading.settings.text("time_unit");
  if (!text) return std::nullopt;
  if (const auto unit = time_unit_named(*text)) return unit;
  reading.settings.refuse("time_unit",
                          fmt::format("must be {}, not {}", kTimeUnits, in_quotes(*text)));
}

std::optional<Unit> settle_time_unit(const TableLayout& layout, const TimeColumn& time,
                                     const Reading& reading) {
  const Title& title = layout.titles[time.column];
  const auto in_file = time_unit_in(title.text);
  const auto stated = stated_time_unit(reading);
  if (!stated) return in_file;
  const auto refuse = [&](std::string_view holds) {
    throw InputError(Source{reading.path, layout.header_line},
                     fmt::format("column {} {}, but {} says {}", in_quotes(title.text), holds,
                                 key_and_flag("time_unit"), stated->name));
  };
  if (in_file && in_file != stated) refuse(fmt::format("is in {}", in_file->name));
  if (const auto stamp = first_stamps(layout, reading)[time.column]; stamp && stated->name != "s") {
    const bool fits = (stated->name == "min" && stamp->clock == Clock::kMinutes) ||
                      (stamp->clock == Clock::kUnclear && !time.date &&
                       (stated->name == "min" || stated->name == "h"));
    if (!fits) refuse("holds dates or clock times");
  }
  return stated;
}

bool runs_backwards(const TableLayout& layout, const TimeColumn& time, const Reading& reading) {
  // A few rows may be out of order, or pass midnight.
  constexpr size_t kFallsPerRise = 10;
  const Title& title = layout.titles[time.column];
  const bool may_be_temperature = !title.unit && is_called(title, "T");
  if (!time.stamped && (may_be_temperature || !title.channel.empty())) return false;
  size_t rises = 0;
  size_t falls = 0;
  std::optional<double> last;
  for (TableRows rows(layout, reading.path); rows.next();) {
    auto now = parse_real(rows.cell(time.column), layout.style);
    if (const auto stamp = parse_time_stamp(rows.cell(time.column))) now = stamp->clock_s;
    if (now && last && *now != *last) ++(*now < *last ? falls : rises);
    last = now;
  }
  return falls > kFallsPerRise * rises;
}

RowTimes read_times(const TableLayout& layout, const TimeColumn& time, std::optional<Unit> unit,
                    const Reading& reading) {
  return TimeReader(layout, time, unit, reading).read();
}

}  // namespace loopwright::io
