#pragma once

#include <string_view>
#include <vector>

#include "formats/dataset.hpp"
#include "formats/table/cells.hpp"
#include "formats/table/titles.hpp"

/// Where a table lies in a text, and how it is written.
namespace loopwright::io {

struct TableLayout {
  char separator = ',';
  NumberStyle style;
  std::vector<Title> titles;
  int header_line = 0;
  Lines body;       ///< Just before the first row of data.
  size_t rows = 0;  ///< About how many, for reserving memory.
  std::vector<std::string> notes;
  std::string_view text;  ///< All of the file.
  /// The first column holds remarks, so that "* peak" there starts a row and not a comment.
  bool labelled = false;

  /// The cells of a line of the body. False for a comment.
  bool split(std::string_view line, Cells& cells) const;
};

/// Finds the header, or takes the titles from the key `columns`. A column of complex literals gets
/// the role `kComplex`.
TableLayout find_table(std::string_view text, const Reading& reading);

/// What the key `decimal` says.
std::optional<char> stated_decimal_mark(const Reading& reading);

/// The only column that has this title, with or without its unit.
size_t column_called(const std::string& name, const TableLayout& layout, const Reading& reading);

/// Rows of one kind, for a note.
struct Tally {
  size_t count = 0;
  int first_line = 0;

  void add(int line) {
    if (count++ == 0) first_line = line;
  }
};

/// The rows of data, past comments and empty lines.
class TableRows {
 public:
  TableRows(const TableLayout& layout, const std::string& path)
      : layout_(&layout), path_(&path), lines_(layout.body) {}

  /// Text or a total under the last row ends the table.
  bool next();
  /// What was left out, or may not have been meant as data, in the rows so far.
  void add_notes(std::vector<std::string>& notes) const;
  /// Without the empty cells at the end.
  [[nodiscard]] size_t width() const { return cells_.size(); }
  [[nodiscard]] std::string_view cell(size_t column) const;
  /// Finite, or else the row is refused.
  [[nodiscard]] std::complex<double> complex(size_t column) const;
  [[nodiscard]] double real(size_t column) const;
  /// As `real`, but "45%" is 45.
  [[nodiscard]] double shown(size_t column) const;
  /// As `real`, but "45%" is 0.45.
  [[nodiscard]] double ratio(size_t column) const;
  [[nodiscard]] bool is_finite(size_t column) const;
  /// The cell is empty, or says that there was no reading.
  [[nodiscard]] bool is_missing(size_t column) const;
  [[nodiscard]] int line() const { return lines_.number(); }
  [[noreturn]] void refuse(const std::string& cause) const;

 private:
  bool take_plain_row();
  void count_row();
  [[nodiscard]] bool only_text_follows() const;
  [[noreturn]] void refuse_width() const;

  const TableLayout* layout_;
  const std::string* path_;
  Lines lines_;
  Cells cells_;
  std::vector<double> numbers_;  ///< Of a row that is nothing but finite numbers; else empty.
  size_t count_ = 0;
  Tally commented_, marked_;
  int footer_ = 0;
  bool totals_are_labels_ = false;  ///< A word such as "max" has started a row of data.
};

/// "the key 'freq_unit' (--freq-unit)", for messages.
std::string key_and_flag(const std::string& key);

/// The signals that the reading names, with their times if the table has any.
DataSet read_table_record(const TableLayout& layout, const Reading& reading);

}  // namespace loopwright::io
