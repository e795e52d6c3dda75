#include "formats/table/layout.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <deque>

#include "base/text.hpp"

namespace loopwright::io {
namespace {

constexpr int kLongestPreamble = 5000;
/// How many lines above the first numbers may be the header.
constexpr size_t kHeaderReach = 12;
/// The merit of a header that has all the columns that are needed.
constexpr int kSound = 5;

/// Between blanks, a title may have several words: "Frequency (Hz)   Gain (dB)".
Cells split_titles(std::string_view line, char separator, size_t columns) {
  Cells words;
  split_cells(line, separator, words);
  if (words.size() == 1 && separator != ' ') split_cells(line, separator = ' ', words);
  if (separator != ' ' || words.size() <= columns) return words;
  for (const bool by_gap : {false, true}) {
    Cells titles;
    for (const std::string_view word : words) {
      if (word.empty()) continue;
      const bool joined = !titles.empty() && (by_gap ? word.data() - 1 == titles.back().end() &&
                                                           *titles.back().end() == ' '
                                                     : word.find_first_of("([") == 0);
      if (joined) {
        titles.back() = {titles.back().begin(), word.end()};
      } else {
        titles.push_back(word);
      }
    }
    if (titles.size() == columns) return titles;
  }
  return words;
}

/// The table if `header` is the line of its titles. A row of units may follow that line.
TableLayout layout_under(const Lines& header, char separator, size_t columns) {
  TableLayout layout{separator, {}, {}, header.number(), header};
  // Behind empty cells, a comment's mark is part of a title.
  const std::string_view line = header.text();
  const bool indented = separator != ' ' && line.starts_with(separator);
  const Cells titles = split_titles(indented ? line : comment_in(line, separator).value_or(line),
                                    separator, columns);
  if (titles.size() < 2 || count_values(titles) > 0) return layout;
  Cells units;
  for (Lines below = header; below.next();) {
    if (is_rule(below.text())) {
      layout.body = below;
      continue;
    }
    const auto comment = comment_in(below.text(), separator);
    Cells cells;
    split_cells(comment.value_or(below.text()), separator, cells);
    const auto is_known = [](auto cell) {
      return cell.find_first_of("([") == 0 || unit_named(cell) || time_unit_named(cell);
    };
    const bool fits =
        separator == ' ' ? cells.size() == titles.size() : cells.size() <= titles.size();
    if (!units.empty() || !fits || !std::ranges::all_of(cells, is_unit_cell) ||
        std::ranges::none_of(cells, is_known)) {
      break;
    }
    units = cells;
    layout.body = below;
  }
  for (size_t i = 0; i < titles.size(); ++i) {
    std::string text(titles[i]);
    if (i < units.size() && !units[i].empty()) {
      text += units[i].find_first_of("([") == 0 ? fmt::format(" {}", units[i])
                                                : fmt::format(" ({})", units[i]);
    }
    layout.titles.push_back(parse_title(text));
  }
  return layout;
}

bool is_complex_literal(std::string_view cell) {
  return !cell.empty() && std::string_view("ijIJ)").find(cell.back()) != kNone && is_numeric(cell);
}

/// How much titles look like the header that is wanted; 0 is not at all.
int merit(const std::vector<Title>& titles, const Cells& row,
          const std::vector<std::string>& signals) {
  if (titles.empty()) return 0;
  const auto any = [&](auto test) { return std::ranges::any_of(titles, test); };
  const auto has_signal = [&](const std::string& name) {
    return any([&](const Title& title) { return is_called(title, name); });
  };
  bool axis = any([](const Title& title) { return title.role == Role::kFrequency; });
  bool values = any([](const Title& title) { return title.role <= Role::kComplex; }) ||
                std::ranges::any_of(row, is_complex_literal);
  if (!signals.empty()) {
    axis = std::ranges::any_of(signals, has_signal);
    values = std::ranges::all_of(signals, has_signal);
  }
  return (axis ? 3 : 0) + (values ? 2 : 0) + (titles.size() == row.size() ? 1 : 0);
}

TableLayout stated_layout(std::string_view text, const Reading& reading) {
  TableLayout layout{0, {}, {}, 0, Lines(text)};
  for (const Expression& title : reading.settings.expressions("columns")) {
    layout.titles.push_back(parse_title(title.text));
  }
  Cells cells;
  int skipped = 0;
  for (Lines lines(text); lines.next();) {
    layout.separator = data_separator(lines.text(), cells);
    if (layout.separator != 0) layout.split(lines.text(), cells);
    if (layout.separator != 0 && cells.size() == layout.titles.size()) {
      layout.header_line = lines.number();
      if (skipped > 0) {
        layout.notes.push_back(fmt::format(
            "the text above line {} is not read, since 'columns' is given", lines.number()));
      }
      return layout;
    }
    if (!is_rule(lines.text()) && !comment_in(lines.text(), ';')) {
      // A row that only lacks its last cells must not pass for a preamble.
      if (layout.separator == 0 || cells.size() > layout.titles.size() || !is_value(cells[0])) {
        ++skipped;
        layout.body = lines;
      }
    }
    if (lines.number() > kLongestPreamble) break;
  }
  throw InputError(Source{reading.path},
                   fmt::format("'columns' names {} columns, but no row has that many numbers",
                               layout.titles.size()));
}

TableLayout headed_layout(std::string_view text, const Reading& reading) {
  const std::vector<std::string> signals = reading.signal_names();
  std::deque<Lines> above;
  TableLayout best;
  int best_merit = 0;
  int first_numbers = 0;
  Cells cells;
  for (Lines lines(text); lines.next() && lines.number() <= kLongestPreamble;) {
    if (is_rule(lines.text())) continue;
    const char separator = data_separator(lines.text(), cells);
    if (separator == 0) {
      above.push_front(lines);
      if (above.size() > kHeaderReach) above.pop_back();
      continue;
    }
    if (first_numbers == 0) first_numbers = lines.number();
    // A comment is the header only if no other line is as good.
    std::stable_partition(above.begin(), above.end(),
                          [&](auto& at) { return !comment_in(at.text(), separator); });
    for (const Lines& header : above) {
      TableLayout layout = layout_under(header, separator, cells.size());
      const int found = merit(layout.titles, cells, signals);
      if (found <= best_merit) continue;
      best = std::move(layout);
      best_merit = found;
    }
    if (best_merit >= kSound) break;
    above.clear();
  }
  if (first_numbers == 0) {
    if (above.empty()) throw InputError(Source{reading.path}, "the file is empty");
    throw InputError(Source{reading.path, above[0].number()},
                     fmt::format("there are no rows of plain numbers up to this line, {}",
                                 in_quotes(above[0].text())));
  }
  if (best_merit == 0) {
    throw InputError(Source{reading.path, first_numbers},
                     fmt::format("no header says what the columns are; name them with {}, such as "
                                 "'freq_hz,mag_db,phase_deg' or 'freq_rad_s,re,im'",
                                 key_and_flag("columns")));
  }
  if (first_numbers < best.header_line) {
    best.notes.push_back(
        fmt::format("the numbers above the header in line {} are not read", best.header_line));
  }
  return best;
}

/// What the numbers show of one mark, '.' or ','. Each is the first such line, or 0.
struct MarkUse {
  int decimal = 0;
  int unclear = 0;  ///< As in "1,234".
};

/// Only real numbers with decimal points: once the point is known to be the mark, such a row has
/// nothing to add.
bool is_plain_row(std::string_view line, char separator) {
  return !line.empty() && std::ranges::all_of(line, [separator](char c) {
    return (c >= '-' && c <= '9') || c == separator || c == 'e' || c == 'E' || c == '+' ||
           c == ' ' || c == '\r';
  });
}

/// Whether the first row that is no comment starts with text, or with an empty cell.
bool starts_with_label(const TableLayout& layout) {
  Cells cells;
  for (Lines lines = layout.body; lines.next();) {
    if (layout.split(lines.text(), cells) && count_values(cells) > 0) return !is_value(cells[0]);
  }
  return false;
}

/// Settles the decimal mark from all rows, counts them, and finds the complex columns.
void survey(TableLayout& layout, const Reading& reading) {
  MarkUse point;
  MarkUse comma;
  bool both_in_one = false;
  Cells cells;
  for (Lines lines = layout.body; lines.next();) {
    if (point.decimal != 0 && comma.decimal == 0 && is_plain_row(lines.text(), layout.separator)) {
      ++layout.rows;
      continue;
    }
    if (!layout.split(lines.text(), cells)) continue;
    if (cells.size() == layout.titles.size()) ++layout.rows;
    for (size_t i = 0; i < std::min(cells.size(), layout.titles.size()); ++i) {
      const std::string_view cell = without_percent(cells[i]);
      Title& title = layout.titles[i];
      const bool may_be_complex = title.role > Role::kError || title.role == Role::kMagnitude;
      if (may_be_complex && is_complex_literal(cell)) {
        const auto value = parse_complex(cell, {cell.find(',') == kNone ? '.' : ','});
        if (value && value->imag() != 0) {
          title.role = Role::kComplex;
          title.channel = title.text;
        }
      }
      const size_t last = cell.find_last_of(".,");
      if (last == kNone) continue;
      MarkUse& use = cell[last] == '.' ? point : comma;
      const bool both = cell.find(cell[last] == '.' ? ',' : '.') != kNone;
      int& line = is_grouped(cell, cell[last]) ? use.unclear : use.decimal;
      if ((line != 0 && !both) || !is_numeric(cell)) continue;
      if (line == 0) line = lines.number();
      both_in_one = both_in_one || both;
    }
  }
  if (const auto stated = stated_decimal_mark(reading)) {
    layout.style = {*stated, true};
    return;
  }
  const bool commas = comma.decimal != 0 && (point.decimal == 0 || comma.decimal < point.decimal);
  layout.style = {commas ? ',' : '.', both_in_one};
  int unclear = commas ? point.unclear : comma.unclear;
  // Semicolons come from the countries that write a thousand as 1.000.
  if (unclear == 0 && !commas && point.decimal == 0 && layout.separator == ';') {
    unclear = point.unclear;
  }
  if (unclear == 0 || both_in_one) return;
  throw InputError(
      Source{reading.path, unclear},
      fmt::format("a number like 1{}234 may have a decimal mark or a mark of thousands; "
                  "set {} to 'point' or 'comma'",
                  unclear == comma.unclear ? ',' : '.', key_and_flag("decimal")));
}

}  // namespace

std::string key_and_flag(const std::string& key) {
  std::string flag = key == "sample_rate_hz" ? "sample-rate" : key;
  std::ranges::replace(flag, '_', '-');
  return fmt::format("'{}' (--{})", key, flag);
}

std::optional<char> stated_decimal_mark(const Reading& reading) {
  const auto stated = reading.settings.choice("decimal", {".", ",", "point", "comma"});
  if (!stated) return std::nullopt;
  return *stated == "." || *stated == "point" ? '.' : ',';
}

TableLayout find_table(std::string_view text, const Reading& reading) {
  TableLayout layout = reading.settings.find("columns") != nullptr ? stated_layout(text, reading)
                                                                   : headed_layout(text, reading);
  layout.text = text;
  layout.labelled = starts_with_label(layout);
  survey(layout, reading);
  return layout;
}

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

}  // namespace loopwright::io
