#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/text.hpp"
#include "formats/table/times.hpp"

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

struct LogTimes {
  /// For each signal. None if the table has no times, or a stated rate stands in for them.
  std::vector<RowTimes> of_signal;
  bool untimed_newest_first = false;

  [[nodiscard]] const RowTimes* of(size_t signal) const {
    return of_signal.empty() ? nullptr : &of_signal[signal];
  }
  [[nodiscard]] bool newest_first(size_t signal) const {
    return of_signal.empty() ? untimed_newest_first : of_signal[signal].newest_first;
  }
};

LogTimes times_of(const std::vector<size_t>& signals, const TableLayout& layout,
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
      return {{}, runs_backwards(layout, columns[i], reading)};
    }
    for (const std::string& note : times.back().notes) {
      if (std::ranges::find(notes, note) == notes.end()) notes.push_back(note);
    }
  }
  return {std::move(times)};
}

/// Without times, only an empty row or a jump in a column that counts the rows shows a lost sample.
void note_lost_samples(const TableLayout& layout, const Reading& reading,
                       std::vector<std::string>& notes) {
  // A column that does not go up by 1 nearly always is no counter.
  constexpr size_t kStepsPerJump = 10;
  const bool counted = layout.titles[0].role == Role::kIndex;
  Tally skipped;
  Tally jumps;
  size_t steps = 0;
  int last_line = 0;
  std::optional<double> last_count;
  for (TableRows rows(layout, reading.path); rows.next(); ++steps) {
    if (last_line != 0 && rows.line() > last_line + 1) skipped.add(last_line + 1);
    const auto count = counted ? parse_number(rows.cell(0)) : std::nullopt;
    if (count && last_count && *count != *last_count + 1) jumps.add(rows.line());
    last_line = rows.line();
    last_count = count;
  }
  const auto note = [&](const Tally& found, std::string_view what) {
    if (found.count == 0 || found.count * kStepsPerJump > steps) return;
    notes.push_back(fmt::format("{} at line {}; samples may be missing, but are taken to be even",
                                what, found.first_line));
  };
  note(skipped, "the rows are interrupted");
  note(jumps, "the count in the first column jumps");
}

/// The column beside a signal in which a historian says whether its value is good.
std::optional<size_t> quality_column(const TableLayout& layout, size_t signal) {
  if (signal + 1 >= layout.titles.size()) return std::nullopt;
  const std::string title = lower_case(layout.titles[signal + 1].text);
  const bool found = title.find("quality") != title.npos || title.find("status") != title.npos;
  return found ? std::optional(signal + 1) : std::nullopt;
}

/// Gathers the samples of one column.
class SignalColumn {
 public:
  /// `times` is null in a record without them, where no sample may be missing.
  SignalColumn(const std::string& name, size_t column, std::optional<size_t> quality,
               const RowTimes* times)
      : signal_{name, {}, {}}, column_(column), quality_(quality), times_(times) {}

  void read(const TableRows& rows, size_t row) {
    const bool bad = quality_ && lower_case(rows.cell(*quality_)).starts_with("bad");
    if (times_ != nullptr && (bad || rows.is_missing(column_))) {
      missing_.add(rows.line());
      return;
    }
    if (bad)
      rows.refuse(fmt::format("this sample of {} is marked as bad", in_quotes(signal_.name)));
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

  Signal finish(bool newest_first, const Source& header, std::vector<std::string>& notes) {
    const std::string name = in_quotes(signal_.name);
    if (signal_.samples.empty()) throw InputError(header, name + " has no sample with a value");
    if (missing_.count > 0) {
      notes.push_back(
          fmt::format("{} has no value in {} row{}, first in line {}; it is read "
                      "from the others",
                      name, missing_.count, missing_.count == 1 ? "" : "s", missing_.first_line));
    }
    if (percent_ == true) notes.push_back(name + " is read in percent, as shown: 45% is 45");
    if (newest_first) {
      std::ranges::reverse(signal_.samples);
      std::ranges::reverse(signal_.times_s);
    }
    return std::move(signal_);
  }

 private:
  Signal signal_;
  size_t column_;
  std::optional<size_t> quality_;
  const RowTimes* times_;
  Tally missing_;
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
  const LogTimes times = times_of(columns, layout, reading, data.notes);
  if (times.of_signal.empty()) {
    data.record.sample_rate_hz = stated_rate(layout);
    note_lost_samples(layout, reading, data.notes);
  }
  data.record.wall_clock = std::ranges::any_of(times.of_signal, &RowTimes::wall_clock);
  if (times.newest_first(0)) {
    data.notes.emplace_back("the log has its newest row first, and is read from the bottom");
  }

  std::vector<SignalColumn> signals;
  for (size_t i = 0; i < names.size(); ++i) {
    signals.emplace_back(names[i], columns[i], quality_column(layout, columns[i]), times.of(i));
  }
  TableRows rows(layout, reading.path);
  for (size_t row = 0; rows.next(); ++row) {
    for (SignalColumn& signal : signals) signal.read(rows, row);
  }
  rows.add_notes(data.notes);
  for (size_t i = 0; i < signals.size(); ++i) {
    data.record.signals.push_back(
        signals[i].finish(times.newest_first(i), {reading.path, layout.header_line}, data.notes));
  }
  return data;
}

}  // namespace loopwright::io
