// Level 4 of MathWorks' "MAT-File Format", which many oscilloscopes and simulators still write.

#include <array>

#include "formats/arrays/value.hpp"

namespace loopwright::io::arrays {
namespace {

/// A row for each entry, column by column: its row, column, real and perhaps imaginary part. A last
/// row has the sizes.
Value from_triplets(const Value& table, Budget& budget) {
  constexpr size_t kLargest = size_t{1} << 31U;
  const size_t lines = table.dims[0];
  expect(lines > 0 && (table.dims[1] == 3 || table.dims[1] == 4));
  const auto at = [&](size_t line, size_t column) { return table.real[column * lines + line]; };
  Value entries{
      .dims = {index_below(at(lines - 1, 0), kLargest), index_below(at(lines - 1, 1), kLargest)}};
  budget.spend(entries.dims[1], sizeof(double));
  std::vector<double> rows;
  std::vector<double> starts;
  for (size_t k = 0; k + 1 < lines; ++k) {
    const size_t column = index_below(at(k, 1) - 1, entries.dims[1]);
    expect(column + 1 >= starts.size());
    starts.resize(column + 1, static_cast<double>(k));
    rows.push_back(at(k, 0) - 1);
    entries.real.push_back(at(k, 2));
    if (table.dims[1] == 4) entries.imag.push_back(at(k, 3));
  }
  starts.resize(entries.dims[1] + 1, static_cast<double>(rows.size()));
  return sparse_value(std::move(entries), rows, starts, budget);
}

}  // namespace

Value parse_mat_4(std::string_view bytes, Budget& budget) {
  static constexpr std::array<NumberType, 6> kTypes{{{NumberType::kFloat, 8},
                                                     {NumberType::kFloat, 4},
                                                     {NumberType::kSigned, 4},
                                                     {NumberType::kSigned, 2},
                                                     {NumberType::kUnsigned, 2},
                                                     {NumberType::kUnsigned, 1}}};
  enum Form : char { kFull, kText, kSparse };
  Value variables = struct_value();
  // The decimal digits of a matrix's first word: byte order, 0, number type and form.
  Cursor cursor(bytes, Cursor(bytes).word(4) >= 1000);
  while (!cursor.rest().empty()) {
    budget.spend_on_items();
    const size_t code = cursor.word(4);
    expect(code / 100 == (cursor.big_endian() ? 10 : 0) && code / 10 % 10 < kTypes.size());
    NumberType type = kTypes.at(code / 10 % 10);
    type.big_endian = cursor.big_endian();
    Value value{.dims = {cursor.word(4), cursor.word(4)}};
    const size_t complex = cursor.word(4);
    expect(complex <= 1 && code % 10 <= kSparse);
    const std::string_view name = Cursor(cursor.take(cursor.word(4))).c_string();
    value.real = numbers_in(cursor.take(product(value.dims), type.size), type, budget);
    value.imag = numbers_in(cursor.take(complex * value.real.size(), type.size), type, budget);
    if (code % 10 == kText) value = char_value(value.real, value.dims, budget);
    if (code % 10 == kSparse) value = from_triplets(value, budget);
    variables.add(std::string(name), std::move(value));
  }
  return variables;
}

}  // namespace loopwright::io::arrays
