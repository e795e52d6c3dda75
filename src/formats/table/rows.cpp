#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/system/numbers.hpp"
#include "base/text.hpp"
#include "formats/table/layout.hpp"
#include "loopwright/limits.hpp"

namespace loopwright::io {
namespace {

bool is_finite_number(const std::optional<std::complex<double>>& value) {
  return value && std::isfinite(value->real()) && std::isfinite(value->imag());
}

/// A row that sums up the others.
bool is_total(const Cells& cells) {
  constexpr std::string_view kWords =
      " total totals sum summe gesamt mean average avg mittelwert median min minimum max maximum "
      "std stdev count ";
  const auto first = std::ranges::find_if(cells, [](auto cell) { return !cell.empty(); });
  if (first == cells.end() || first->front() < 'A') return false;
  const std::string word = lower_case(first->substr(0, first->find(':')));
  return word.find(' ') == word.npos && kWords.find(" " + word + " ") != kWords.npos;
}

}  // namespace

bool TableLayout::split(std::string_view line, Cells& cells) const {
  split_row(line, separator, cells, titles.size());
  if (!comment_in(line, separator)) return true;
  return labelled && cells.size() <= titles.size() && count_values(cells) >= 2 &&
         (separator != ' ' || cells.size() == titles.size());
}

/// Most rows are bare numbers between separators, and are read in one pass.
bool TableRows::take_plain_row() {
  numbers_.clear();
  cells_.clear();
  if (layout_->style.decimal != '.') return false;
  const char* const end = lines_.text().data() + lines_.text().size();
  for (const char* at = lines_.text().data();;) {
    double value = 0;
    const auto [next, error] = os::from_chars(at, end, value);
    if (error != std::errc() || !std::isfinite(value)) break;
    cells_.emplace_back(at, next);
    numbers_.push_back(value);
    if (next == end && cells_.size() == layout_->titles.size()) return true;
    if (next == end || *next != layout_->separator) break;
    at = next + 1;
  }
  numbers_.clear();
  return false;
}

void TableRows::count_row() {
  if (++count_ > limits::kSamples) {
    refuse(fmt::format("more than the limit of {} rows", limits::kSamples));
  }
}

bool TableRows::next() {
  while (lines_.next()) {
    if (take_plain_row()) {
      count_row();
      return true;
    }
    if (!layout_->split(lines_.text(), cells_)) {
      const std::string_view comment = comment_in(lines_.text(), layout_->separator).value_or("");
      if (data_separator(comment, cells_) == layout_->separator &&
          cells_.size() == layout_->titles.size()) {
        commented_.add(line());
      }
      continue;
    }
    if (cells_.empty() || is_rule(lines_.text())) continue;
    const bool text = std::ranges::none_of(cells_, is_value);
    const bool total = is_total(cells_);
    if (count_ > 0 && (text || (total && !totals_are_labels_))) {
      if (only_text_follows()) {
        footer_ = line();
        return false;
      }
      if (text) {
        refuse(fmt::format("the text {} interrupts the rows of numbers; a file holds one table",
                           in_quotes(lines_.text())));
      }
    }
    totals_are_labels_ = totals_are_labels_ || total;
    if (layout_->labelled && comment_in(lines_.text(), layout_->separator)) marked_.add(line());
    // Between blanks, a missing cell would move the others to the wrong columns.
    const size_t width = layout_->titles.size();
    if (cells_.size() > width || (layout_->separator == ' ' && cells_.size() < width))
      refuse_width();
    count_row();
    return true;
  }
  return false;
}

void TableRows::add_notes(std::vector<std::string>& notes) const {
  const auto note = [&](const Tally& rows, std::string_view what) {
    if (rows.count == 0) return;
    notes.push_back(fmt::format("{}: {}, first in line {}", what, rows.count, rows.first_line));
  };
  note(commented_, "rows of numbers that are commented out, and not read");
  note(marked_, "rows whose label starts like a comment, and that are read as data");
  if (footer_ != 0) notes.push_back(fmt::format("the text from line {} on is not read", footer_));
}

bool TableRows::only_text_follows() const {
  Cells cells;
  for (Lines below = lines_; below.next();) {
    if (data_separator(below.text(), cells) == layout_->separator && !is_total(cells)) return false;
  }
  return true;
}

std::string_view TableRows::cell(size_t column) const {
  return column < cells_.size() ? cells_[column] : std::string_view();
}

bool TableRows::is_finite(size_t column) const {
  return is_finite_number(parse_complex(cell(column), layout_->style));
}

bool TableRows::is_missing(size_t column) const {
  if (column < cells_.size()) return means_no_value(cells_[column]);
  // A row that lacks separators may have lost any of its cells. Only tabs get trimmed from its end.
  const auto separators =
      static_cast<size_t>(std::ranges::count(lines_.text(), layout_->separator));
  return layout_->separator == '\t' || separators >= column;
}

std::complex<double> TableRows::complex(size_t column) const {
  if (column >= cells_.size() && !is_missing(column)) refuse_width();
  const std::string_view text = cell(column);
  const auto value = parse_complex(text, layout_->style);
  if (value && is_finite_number(value)) return *value;
  refuse(fmt::format(
      "column {} must hold a finite number, not {}{}", in_quotes(layout_->titles[column].text),
      text.empty() ? "an empty cell" : in_quotes(text),
      !value && is_numeric(text) ? fmt::format("; the decimal mark is '{}'", layout_->style.decimal)
                                 : ""));
}

double TableRows::real(size_t column) const {
  if (column < numbers_.size()) return numbers_[column];
  const std::complex<double> value = complex(column);
  if (value.imag() != 0) {
    refuse(fmt::format("column {} must hold a real number, not {}",
                       in_quotes(layout_->titles[column].text), in_quotes(cells_[column])));
  }
  return value.real();
}

double TableRows::shown(size_t column) const {
  if (cell(column).ends_with('%')) {
    const auto value = parse_real(without_percent(cell(column)), layout_->style);
    if (value && std::isfinite(*value)) return *value;
  }
  return real(column);
}

double TableRows::ratio(size_t column) const {
  return cell(column).ends_with('%') ? shown(column) / 100 : real(column);
}

void TableRows::refuse(const std::string& cause) const {
  throw InputError(Source{*path_, line()}, cause);
}

void TableRows::refuse_width() const {
  refuse(fmt::format("this row ends at column {}, but the header at column {}", cells_.size(),
                     layout_->titles.size()));
}

}  // namespace loopwright::io
