#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "io/data/table_layout.hpp"
#include "io/text.hpp"

namespace loopwright::io {
namespace {

size_t column_called(const std::string& name, const TableLayout& layout, const Reading& reading) {
  std::vector<std::string> all;
  std::vector<size_t> exact;
  std::vector<size_t> similar;
  for (size_t i = 0; i < layout.titles.size(); ++i) {
    all.push_back(layout.titles[i].text);
    if (layout.titles[i].text == name) exact.push_back(i);
    if (is_called(layout.titles[i], name)) similar.push_back(i);
  }
  const std::vector<size_t>& found = exact.empty() ? similar : exact;
  if (found.size() == 1) return found[0];
  throw InputError(
      Source{reading.path, layout.header_line},
      fmt::format("{} column is called {}; the columns are {}",
                  found.empty() ? "no" : "more than one", in_quotes(name), listed(all)));
}

/// The mean step of the times, which must be evenly spaced up to their rounding.
double even_step(const std::vector<double>& times, const std::vector<int>& lines,
                 const Reading& reading) {
  constexpr double kJitter = 0.4;
  const double step = (times.back() - times.front()) / static_cast<double>(times.size() - 1);
  // A single gap is looked for first, since it also moves every other time off the line.
  for (const bool drift : {false, true}) {
    for (size_t k = 1; k < times.size(); ++k) {
      const double due = drift ? times[0] + static_cast<double>(k) * step : times[k - 1] + step;
      if (std::abs(times[k] - due) < kJitter * step) continue;
      throw InputError(Source{reading.path, lines[k]},
                       fmt::format("the time {} follows {}, but the mean step is {:.6g}; a record "
                                   "must be evenly sampled. If only the times are rounded, set {}",
                                   times[k], times[k - 1], step, key_and_flag("sample_rate_hz")));
    }
  }
  return step;
}

}  // namespace

DataSet read_table_record(const TableLayout& layout, const Reading& reading) {
  DataSet data{"table of a time record"};
  data.notes = layout.notes;
  std::vector<Signal>& signals = data.record.signals;
  std::vector<size_t> columns;
  for (const std::string& name : reading.signal_names()) {
    if (std::ranges::find(signals, name, &Signal::name) != signals.end()) continue;
    columns.push_back(column_called(name, layout, reading));
    signals.push_back({name, {}});
    signals.back().samples.reserve(layout.rows);
  }
  const auto clock = std::ranges::find_if(
      layout.titles, [](const Title& title) { return title.role == Role::kTime && title.unit; });
  std::vector<double> times;
  std::vector<int> lines;
  for (TableRows rows(layout, reading.path); rows.next(data.notes);) {
    for (size_t i = 0; i < columns.size(); ++i) signals[i].samples.push_back(rows.real(columns[i]));
    if (clock == layout.titles.end()) continue;
    times.push_back(rows.real(static_cast<size_t>(clock - layout.titles.begin())));
    lines.push_back(rows.line());
  }
  if (times.size() < 2) return data;
  try {
    data.record.sample_rate_hz = 1 / (even_step(times, lines, reading) * clock->unit->scale);
  } catch (const InputError& uneven) {
    if (reading.settings.find("sample_rate_hz") == nullptr) throw;
    data.notes.push_back(fmt::format(
        "the times are uneven at line {}; the samples are taken to be even, at the stated rate",
        uneven.line()));
  }
  return data;
}

}  // namespace loopwright::io
