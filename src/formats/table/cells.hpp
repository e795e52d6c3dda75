#pragma once

#include <complex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

/// Lines, cells and numbers of a table in text.
namespace loopwright::io {

/// Walks through the lines of a text. A copy goes on from the same place.
class Lines {
 public:
  explicit Lines(std::string_view text = {}) : rest_(text) {}

  bool next();
  [[nodiscard]] std::string_view text() const { return line_; }
  [[nodiscard]] int number() const { return number_; }

 private:
  std::string_view rest_, line_;
  int number_ = 0;
  int breaks_ = 0;  ///< Inside the cells of this line; see `with_whole_cells`.
};

using Cells = std::vector<std::string_view>;

/// Without quotes, padding, and empty cells at the end. A `separator` of ' ' is any run of blanks.
void split_cells(std::string_view line, char separator, Cells& cells);
/// Also removes no-break and zero-width spaces.
std::string_view trim_cell(std::string_view cell);
/// What follows the mark, if the line is a comment.
std::optional<std::string_view> comment_in(std::string_view line, char separator);

struct NumberStyle {
  char decimal = '.';
  bool grouped = false;  ///< The other one of '.' and ',' may stand between thousands.
};

std::optional<double> parse_real(std::string_view cell, NumberStyle style);
/// "1+2j", "(1 - 2i)", "2j", or a real number.
std::optional<std::complex<double>> parse_complex(std::string_view cell, NumberStyle style);
/// Real or complex, in any style.
bool is_numeric(std::string_view cell);
/// True for "1,234" and "-12,345,678" with the mark ','.
bool is_grouped(std::string_view cell, char mark);
std::string_view without_percent(std::string_view cell);
/// "-inf", in any spelling: the level in dB of a response of zero.
bool is_minus_infinity(std::string_view cell);
/// A number, a percentage, a date or a clock time.
bool is_value(std::string_view cell);
size_t count_values(const Cells& cells);
/// Empty, NaN, a spreadsheet's error, or a historian's word such as "Bad" or "I/O Timeout".
bool means_no_value(std::string_view cell);

/// As `split_cells`, without the brackets and semicolon around the row of a matrix. While there are
/// more than `width` cells, the parts of a date and time are joined.
void split_row(std::string_view line, char separator, Cells& cells,
               size_t width = std::string_view::npos);
/// The separator under which the line is most nearly a row of values, or 0 if it is none.
char data_separator(std::string_view line, Cells& cells);
/// The text with "\r" for each line break inside a quoted cell. Unset if there is none.
std::optional<std::string> with_whole_cells(std::string_view text);
/// Empty, a ruled line, or the opening or close of a matrix.
bool is_rule(std::string_view line);

}  // namespace loopwright::io
