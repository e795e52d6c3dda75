#include "formats/table/cells.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "base/text.hpp"
#include "formats/table/time_stamp.hpp"

namespace loopwright::io {
namespace {

constexpr size_t kLongestNumber = 200;

/// The digits with `mark` for every kind of space or apostrophe between thousands, and with a plain
/// minus and exponent.
std::string plain_digits(std::string_view cell, char mark) {
  std::string plain;
  while (!cell.empty()) {
    const CodePoint next = first_code_point(cell);
    switch (next.value) {
      case U'\u2212':
      case U'\u2013':
        plain += '-';
        break;
      case U' ':
      case U'\'':
      case U'\u00A0':
      case U'\u2009':
      case U'\u2019':
      case U'\u202F':
        plain += mark;
        break;
      case U'D':
      case U'd':
        plain += 'e';
        break;
      default:
        plain += cell[0];
    }
    cell.remove_prefix(next.bytes);
  }
  return plain;
}

/// Where the quoted cell that starts at `open` ends.
size_t closing_quote(std::string_view line, size_t open) {
  size_t at = line.find('"', open + 1);
  while (at != kNone && at + 1 < line.size() && line[at + 1] == '"') at = line.find('"', at + 2);
  return std::min(at, line.size());
}

size_t next_blank(std::string_view line, size_t from) {
  while (from < line.size() && line[from] != ' ' && line[from] != '\t') ++from;
  return from;
}

/// The row of "data = [1 2 3;" or "4 5 6];".
std::string_view without_brackets(std::string_view line, char separator) {
  const size_t last = line.find_last_not_of(separator == ';' ? " " : " \t;,");
  if (last == kNone) return line;
  if (line[last] == ']') {
    line = line.substr(0, line.find_last_not_of(']', last) + 1);
  } else if (separator != ';') {
    line = line.substr(0, line.find(';', last));
  }
  const size_t open = line.find('[');
  if (open == kNone) return line;
  const std::string_view before = trim(line.substr(0, open));
  const size_t first = line.find_first_not_of("[ ", open);
  const bool opens =
      first != kNone && line.find(']', open) == kNone && (before.empty() || before.ends_with('='));
  return opens ? line.substr(first) : line;
}

}  // namespace

bool Lines::next() {
  if (rest_.empty()) return false;
  line_ = rest_.substr(0, rest_.find('\n'));
  rest_.remove_prefix(std::min(line_.size() + 1, rest_.size()));
  number_ += 1 + breaks_;
  breaks_ = line_.find('\r') == kNone ? 0 : static_cast<int>(std::ranges::count(line_, '\r'));
  return true;
}

std::string_view trim_cell(std::string_view cell) {
  const auto is_plain = [](unsigned char c) { return c > ' ' && c < 0x7F; };
  if (!cell.empty() && is_plain(cell.front()) && is_plain(cell.back())) return cell;
  for (size_t before = kNone; before != cell.size();) {
    cell = trim(cell);
    before = cell.size();
    for (const std::string_view blank : {"\u00A0", "\u200B", "\u202F", "\uFEFF", "\x1A"}) {
      if (cell.starts_with(blank)) cell.remove_prefix(blank.size());
      if (cell.ends_with(blank)) cell.remove_suffix(blank.size());
    }
  }
  return cell;
}

void split_cells(std::string_view line, char separator, Cells& cells) {
  cells.clear();
  const bool blanks = separator == ' ';
  for (size_t start = 0; start < line.size();) {
    while (start < line.size() && (line[start] == ' ' || (blanks && line[start] == '\t'))) ++start;
    if (start == line.size()) break;
    const size_t from = line[start] == '"' ? closing_quote(line, start) : start;
    const size_t end =
        std::min(blanks ? next_blank(line, from) : line.find(separator, from), line.size());
    std::string_view cell = trim_cell(line.substr(start, end - start));
    if (cell.size() >= 2 && cell.front() == '"' && cell.back() == '"') {
      cell = trim_cell(cell.substr(1, cell.size() - 2));
    }
    cells.push_back(cell);
    start = end + 1;
  }
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
}

std::optional<std::string_view> comment_in(std::string_view line, char separator) {
  line = trim_cell(line);
  if (line.starts_with("\"#")) return line.substr(2);
  if (line.starts_with("//")) return line.substr(2);
  if (line.substr(0, 1).find_first_of(separator == ';' ? "#%!*" : "#%!*;") != 0)
    return std::nullopt;
  // A spreadsheet's "#N/A" or "#####" starts a damaged row of data, not a comment.
  const std::string_view first = line.substr(0, line.find(separator));
  const bool error = first == "#N/A" || first == "#NV" || first.find_first_not_of('#') == kNone ||
                     (first.find(' ') == kNone && (first.ends_with('!') || first.ends_with('?')));
  if (error && line[0] == '#' && first.size() > 2 && first.size() < line.size()) {
    const std::string_view rest = line.substr(first.size() + 1);
    const std::string_view second = trim(rest.substr(0, rest.find(separator)));
    if (is_numeric(second) || second == first) return std::nullopt;
  }
  return line.substr(1);
}

bool is_grouped(std::string_view cell, char mark) {
  if (cell.starts_with('-') || cell.starts_with('+')) cell.remove_prefix(1);
  const size_t first = cell.find(mark);
  if (first == 0 || first > 3 || cell[0] == '0' || (cell.size() - first) % 4 != 0) return false;
  for (size_t i = 0; i < cell.size(); ++i) {
    const bool at_mark = i >= first && (i - first) % 4 == 0;
    if (at_mark ? cell[i] != mark : cell[i] < '0' || cell[i] > '9') return false;
  }
  return true;
}

std::optional<double> parse_real(std::string_view cell, NumberStyle style) {
  if (style.decimal == '.') {
    if (const auto value = parse_number(cell)) return value;
  }
  if (cell.size() > kLongestNumber) return std::nullopt;
  const char other = style.decimal == '.' ? ',' : '.';
  if (!style.grouped && cell.find(other) != kNone) return std::nullopt;
  std::string plain = plain_digits(cell, other);
  if (const size_t last = plain.rfind(other); last != kNone) {
    const size_t point = std::min(plain.find(style.decimal), plain.size());
    if (last > point || !is_grouped(std::string_view(plain).substr(0, point), other)) {
      return std::nullopt;
    }
    std::erase(plain, other);
  }
  std::ranges::replace(plain, ',', '.');
  return parse_number(plain);
}

std::optional<std::complex<double>> parse_complex(std::string_view cell, NumberStyle style) {
  if (const auto real = parse_real(cell, style)) return *real;
  if (cell.size() > kLongestNumber) return std::nullopt;
  if (cell.starts_with('(') && cell.ends_with(')')) cell = trim(cell.substr(1, cell.size() - 2));
  if (cell.empty() || std::string_view("ijIJ").find(cell.back()) == kNone) return std::nullopt;
  std::string plain = plain_digits(cell.substr(0, cell.size() - 1), ' ');
  std::erase(plain, ' ');
  if (plain.ends_with('*')) plain.pop_back();
  if (const size_t both = plain.find("+-"); both != kNone) plain.erase(both, 1);
  size_t sign = plain.find_last_of("+-");
  if (sign != kNone && sign > 0 && (plain[sign - 1] == 'e' || plain[sign - 1] == 'E')) {
    sign = plain.find_last_of("+-", sign - 1);
  }
  if (sign == kNone) sign = 0;
  const auto re = sign == 0 ? 0.0 : parse_real(plain.substr(0, sign), style);
  const auto im = parse_real(plain.substr(sign), style);
  if (!re || !im) return std::nullopt;
  return std::complex(*re, *im);
}

bool is_numeric(std::string_view cell) {
  return parse_complex(cell, {'.', true}) || parse_complex(cell, {',', true});
}

std::string_view without_percent(std::string_view cell) {
  return cell.ends_with('%') ? trim_cell(cell.substr(0, cell.size() - 1)) : cell;
}

bool is_minus_infinity(std::string_view cell) {
  if (!cell.starts_with('-') || cell.find_first_of("Ii\xE2") == kNone) return false;
  const std::string lower = lower_case(cell);
  return lower == "-inf" || lower == "-infinity" || lower == "-\u221E" ||
         lower.starts_with("-1.#inf");
}

bool is_value(std::string_view cell) {
  return is_numeric(without_percent(cell)) || parse_time_stamp(cell);
}

size_t count_values(const Cells& cells) {
  return static_cast<size_t>(std::ranges::count_if(cells, is_value));
}

bool means_no_value(std::string_view cell) {
  constexpr std::string_view kWords =
      " na nv null none nil missing nodata novalue noresult nosample bad badinput badvalue "
      "badquality baddata badtotal invalid invaliddata error err failed fault calcfailed calcoff "
      "timeout iotimeout commfail commerror notconnect notconnected disconnected offline shutdown "
      "intfshut scanoff outofserv outofservice unitdown configure ptcreated arcoffline overrange "
      "underrange outofrange overflow underflow overload burnout undefined unknown uncertain "
      "questionable div value ref num name ind qnan ";
  if (const auto number = parse_number(cell)) return !std::isfinite(*number);
  std::string letters = lower_case(cell);
  std::erase_if(letters, [](char c) { return c < 'a' || c > 'z'; });
  if (letters.empty()) return cell.find_first_not_of("-?*#.") == kNone;
  return kWords.find(" " + letters + " ") != kNone;
}

void split_row(std::string_view line, char separator, Cells& cells, size_t width) {
  split_cells(without_brackets(line, separator), separator, cells);
  // "Dec 21, 2026 7:00:01 AM UTC" has the most parts.
  constexpr size_t kMostParts = 6;
  if (cells.size() <= width || cells.size() - width > kMostParts * width) return;
  for (size_t i = 0; i < cells.size() && cells.size() > width; ++i) {
    for (size_t more = std::min({cells.size() - width, cells.size() - i - 1, kMostParts - 1});
         more > 0; --more) {
      const std::string_view last = cells[i + more];
      if (cells[i].empty() || last.empty() || is_numeric(last)) continue;
      const std::string_view joined(cells[i].begin(), last.end());
      if (!parse_time_stamp(joined)) continue;
      cells[i] = joined;
      const auto next = cells.begin() + static_cast<std::ptrdiff_t>(i + 1);
      cells.erase(next, next + static_cast<std::ptrdiff_t>(more));
      break;
    }
  }
}

char data_separator(std::string_view line, Cells& cells) {
  // In order of preference, where several would give numbers.
  constexpr std::string_view kSeparators = "\t;|, ";
  char best = 0;
  double best_share = 0;
  for (const char separator : kSeparators) {
    if (comment_in(line, separator)) continue;
    split_row(line, separator, cells);
    const size_t values = count_values(cells);
    // A date and a time alone are a line of the preamble.
    if (values < 2 || std::ranges::none_of(cells, is_numeric, without_percent)) continue;
    const auto filled = std::ranges::count_if(cells, [](auto cell) { return !cell.empty(); });
    const double share = static_cast<double>(values) / static_cast<double>(filled);
    // Between tabs, a cell may have several words.
    if (separator == ' ' && best == '\t' && share < 1) continue;
    if (share > best_share && share >= (separator == ' ' ? 0.6 : 0.3)) {
      best = separator;
      best_share = share;
    }
  }
  if (best != 0) split_row(line, best, cells);
  return best;
}

std::optional<std::string> with_whole_cells(std::string_view text) {
  std::optional<std::string> mended;
  Cells cells;
  const auto is_boundary = [&](size_t at) {
    return at >= text.size() || std::string_view(",;\t|\n").find(text[at]) != kNone;
  };
  for (size_t open = text.find('"'); open != kNone; open = text.find('"', open + 1)) {
    if (!is_boundary(open - 1)) continue;
    const size_t close = closing_quote(text, open);
    if (close == text.size()) break;
    const std::string_view cell = text.substr(open + 1, close - open - 1);
    const size_t first_break = cell.find('\n');
    // A stray quote, or a ditto mark, must not swallow rows.
    bool whole = is_boundary(close + 1);
    for (Lines lines(cell.substr(std::min(first_break, cell.size()))); whole && lines.next();) {
      whole = data_separator(lines.text(), cells) == 0;
    }
    if (!whole) continue;
    if (first_break != kNone) {
      if (!mended) mended = text;
      std::ranges::replace(std::span(*mended).subspan(open + 1, cell.size()), '\n', '\r');
    }
    open = close;
  }
  return mended;
}

bool is_rule(std::string_view line) {
  if (line.find_first_not_of("-=_+|,; \t\"[]") == kNone) return true;
  line = trim(line);
  return line.ends_with("= [") || line.ends_with("=[");
}

}  // namespace loopwright::io
