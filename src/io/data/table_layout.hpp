#pragma once

#include <string_view>
#include <vector>

#include "io/data/cells.hpp"
#include "io/data/dataset.hpp"
#include "io/data/titles.hpp"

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
};

/// Finds the header, or takes the titles from the key `columns`. A column of complex literals gets
/// the role `kComplex`.
TableLayout find_table(std::string_view text, const Reading& reading);

/// The rows of data, past comments and empty lines.
class TableRows {
 public:
  TableRows(const TableLayout& layout, const std::string& path)
      : layout_(&layout), path_(&path), lines_(layout.body) {}

  /// Text under the last row ends the table, and is reported in `notes`.
  bool next(std::vector<std::string>& notes);
  /// Finite, or else the row is refused.
  [[nodiscard]] std::complex<double> complex(size_t column) const;
  [[nodiscard]] double real(size_t column) const;
  [[nodiscard]] bool is_finite(size_t column) const;
  [[nodiscard]] int line() const { return lines_.number(); }
  [[noreturn]] void refuse(const std::string& cause) const;

 private:
  [[nodiscard]] bool only_text_follows() const;
  [[noreturn]] void refuse_width() const;

  const TableLayout* layout_;
  const std::string* path_;
  Lines lines_;
  Cells cells_;
  size_t count_ = 0;
};

/// "the key 'freq_unit' (--freq-unit)", for messages.
std::string key_and_flag(const std::string& key);

/// The signals that the reading names, and the sample rate if there is a column of times.
DataSet read_table_record(const TableLayout& layout, const Reading& reading);

}  // namespace loopwright::io
