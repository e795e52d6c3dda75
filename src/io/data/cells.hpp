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

}  // namespace loopwright::io
