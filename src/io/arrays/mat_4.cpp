// Level 4 of MathWorks' "MAT-File Format", which many oscilloscopes and simulators still write.

#include <array>

#include "io/arrays/value.hpp"

namespace loopwright::io::arrays {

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
    if (code % 10 == kSparse)
      value = unread_value("is a sparse matrix of version 4; save with -v7");
    variables.add(std::string(name), std::move(value));
  }
  return variables;
}

}  // namespace loopwright::io::arrays
