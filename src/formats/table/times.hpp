#pragma once

#include <optional>
#include <string>
#include <vector>

#include "formats/table/layout.hpp"

/// When the rows of a log were taken.
namespace loopwright::io {

struct TimeColumn {
  size_t column = 0;
  bool stamped = false;        ///< It holds dates or clock times, and not numbers.
  std::optional<size_t> date;  ///< The column with the dates of its clock times.

  bool operator==(const TimeColumn&) const = default;
};

/// The time column of each of the columns `signals`, or nothing if the table has none.
std::vector<TimeColumn> find_time_columns(const TableLayout& layout,
                                          const std::vector<size_t>& signals,
                                          const Reading& reading, std::vector<std::string>& notes);

/// What the key `time_unit` says.
std::optional<Unit> stated_time_unit(const Reading& reading);

/// What the title or the key `time_unit` gives. Refuses the key if it contradicts the file.
std::optional<Unit> settle_time_unit(const TableLayout& layout, const TimeColumn& time,
                                     const Reading& reading);

struct RowTimes {
  std::vector<double> seconds;  ///< Of each row; NaN where its cell is empty.
  bool newest_first = false;    ///< They never rise. Otherwise they never fall.
  bool wall_clock = false;
  std::vector<std::string> notes;
};

/// Whether the newest row comes first, judged from times that `read_times` refuses.
bool runs_backwards(const TableLayout& layout, const TimeColumn& time, const Reading& reading);

/// Refuses times that are unreadable, ambiguous or out of order.
RowTimes read_times(const TableLayout& layout, const TimeColumn& time, std::optional<Unit> unit,
                    const Reading& reading);

}  // namespace loopwright::io
