#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "io/data/table_times.hpp"
#include "io/text.hpp"

namespace loopwright::io {
namespace {

/// The rate of a line such as "Sample rate: 2 kHz" or "# dt (ms) = 5". Without a unit it is none.
std::optional<double> rate_in(std::string_view line) {
  constexpr std::string_view kRates =
      " fs samplerate samplingrate samplingfrequency "
      "samplefrequency scanrate abtastrate abtastfrequenz ";
  constexpr std::string_view kSteps =
      " dt ts sampletime samplingtime sampleperiod samplingperiod "
      "sampleinterval samplinginterval timestep abtastzeit ";
  const size_t start = line.find_first_of("0123456789");
  if (start == line.npos || start == 0 || line[start - 1] == '.') return std::nullopt;
  const size_t end = std::min(line.find_first_not_of("0123456789.,eE+-", start), line.size());
  std::string_view digits = line.substr(start, end - start);
  digits = digits.substr(0, digits.find_last_not_of(',') + 1);
  if (is_grouped(digits, ',') || is_grouped(digits, '.')) return std::nullopt;
  auto value = parse_real(digits, {'.'});
  if (!value) value = parse_real(digits, {','});

  std::string words = fmt::format("{} {}", line.substr(0, start), line.substr(end));
  std::ranges::replace_if(
      words,
      [](char c) { return std::string_view("#%!*:=,;\"_()[]").find(c) != std::string::npos; }, ' ');
  Cells cells;
  split_cells(words, ' ', cells);
  if (!value || cells.size() < 2) return std::nullopt;
  std::string key = " ";
  for (size_t i = 0; i + 1 < cells.size(); ++i) key += lower_case(cells[i]);
  key += ' ';
  double rate = 0;
  if (const auto unit = unit_named(cells.back());
      unit && unit->name.ends_with("Hz") && kRates.find(key) != kRates.npos) {
    rate = *value * std::round(1e3 * unit->scale / unit_named("Hz").value_or(Unit{}).scale) / 1e3;
  }
  if (const auto unit = time_unit_named(cells.back()); unit && kSteps.find(key) != kSteps.npos) {
    rate = 1 / (*value * unit->scale);
  }
  return std::isnormal(rate) ? std::optional(rate) : std::nullopt;
}

/// The rate that the lines above the table state, unless they disagree.
std::optional<double> stated_rate(const TableLayout& layout) {
  // A rate and its interval are each rounded to a few digits.
  constexpr double kRounding = 1e-3;
  std::optional<double> stated;
  for (Lines lines(layout.text); lines.next() && lines.number() <= layout.body.number();) {
    const auto rate = rate_in(lines.text());
    if (rate && stated && std::abs(*rate / *stated - 1) > kRounding) return std::nullopt;
    if (!stated) stated = rate;
  }
  return stated;
}

/// The times of each signal. None if the table has none, or a stated rate stands in for them.
std::vector<RowTimes> times_of(const std::vector<size_t>& signals, const TableLayout& layout,
                               const Reading& reading, std::vector<std::string>& notes) {
  const std::vector<TimeColumn> columns = find_time_columns(layout, signals, reading, notes);
  std::vector<RowTimes> times;
  for (size_t i = 0; i < columns.size(); ++i) {
    if (i > 0 && columns[i] == columns[i - 1]) {
      times.push_back(times.back());
      continue;
    }
    const auto unit = settle_time_unit(layout, columns[i], reading);
    try {
      times.push_back(read_times(layout, columns[i], unit, reading));
    } catch (const InputError& unusable) {
      const bool bare = !unit && !columns[i].stamped;
      if (reading.settings.find("sample_rate_hz") == nullptr && !(bare && stated_rate(layout))) {
        throw;
      }
      notes.push_back(fmt::format(
          "the times in column {} {}; the samples are taken to be even, at the stated rate",
          in_quotes(layout.titles[columns[i].column].text),
          bare ? "have no unit" : fmt::format("are unusable at line {}", unusable.line())));
      return {};
    }
    for (const std::string& note : times.back().notes) {
      if (std::ranges::find(notes, note) == notes.end()) notes.push_back(note);
    }
  }
  return times;
}

/// Gathers the samples of one column.
class SignalColumn {
 public:
  /// `times` is null in a record without them, where no sample may be missing.
  SignalColumn(const std::string& name, size_t column, const RowTimes* times)
      : signal_{name, {}, {}}, column_(column), times_(times) {}

  void read(const TableRows& rows, size_t row) {
    if (times_ != nullptr && rows.is_missing(column_)) {
      if (missing_++ == 0) first_missing_ = rows.line();
      return;
    }
    const double value = rows.shown(column_);
    if (value != 0) {
      const bool percent = rows.cell(column_).ends_with('%');
      if (percent_.value_or(percent) != percent) {
        rows.refuse(fmt::format("only some cells of {} are in percent", in_quotes(signal_.name)));
      }
      percent_ = percent;
    }
    signal_.samples.push_back(value);
    if (times_ == nullptr) return;
    if (std::isnan(times_->seconds[row])) {
      rows.refuse(fmt::format("this sample of {} has no time", in_quotes(signal_.name)));
    }
    signal_.times_s.push_back(times_->seconds[row]);
  }

  Signal finish(const Source& header, std::vector<std::string>& notes) {
    const std::string name = in_quotes(signal_.name);
    if (signal_.samples.empty()) throw InputError(header, name + " has no sample with a value");
    if (missing_ > 0) {
      notes.push_back(
          fmt::format("{} has no value in {} row{}, first in line {}; it is read "
                      "from the others",
                      name, missing_, missing_ == 1 ? "" : "s", first_missing_));
    }
    if (percent_ == true) notes.push_back(name + " is read in percent, as shown: 45% is 45");
    if (times_ != nullptr && times_->newest_first) {
      std::ranges::reverse(signal_.samples);
      std::ranges::reverse(signal_.times_s);
    }
    return std::move(signal_);
  }

 private:
  Signal signal_;
  size_t column_;
  const RowTimes* times_;
  size_t missing_ = 0;
  int first_missing_ = 0;
  std::optional<bool> percent_;
};

}  // namespace

DataSet read_table_record(const TableLayout& layout, const Reading& reading) {
  DataSet data{"table of a time record"};
  data.notes = layout.notes;
  std::vector<std::string> names;
  std::vector<size_t> columns;
  for (const std::string& name : reading.signal_names()) {
    if (std::ranges::find(names, name) != names.end()) continue;
    names.push_back(name);
    columns.push_back(column_called(name, layout, reading));
  }
  const std::vector<RowTimes> times = times_of(columns, layout, reading, data.notes);
  if (times.empty()) data.record.sample_rate_hz = stated_rate(layout);
  data.record.wall_clock = std::ranges::any_of(times, &RowTimes::wall_clock);
  if (std::ranges::any_of(times, &RowTimes::newest_first)) {
    data.notes.emplace_back("the log has its newest row first, and is read from the bottom");
  }

  std::vector<SignalColumn> signals;
  for (size_t i = 0; i < names.size(); ++i) {
    signals.emplace_back(names[i], columns[i], times.empty() ? nullptr : &times[i]);
  }
  TableRows rows(layout, reading.path);
  for (size_t row = 0; rows.next(); ++row) {
    for (SignalColumn& signal : signals) signal.read(rows, row);
  }
  rows.add_notes(data.notes);
  for (SignalColumn& signal : signals) {
    data.record.signals.push_back(signal.finish({reading.path, layout.header_line}, data.notes));
  }
  return data;
}

}  // namespace loopwright::io
