#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "formats/arrays/bytes.hpp"

/// The contents of an array file as a tree, whatever its format, and one parser for each format.
namespace loopwright::io::arrays {

struct Value {
  enum class Kind : char { kNumbers, kText, kCell, kStruct, kUnread };

  Kind kind = Kind::kNumbers;
  std::vector<size_t> dims;
  std::vector<double> real;  ///< Column by column: as many as `dims` say.
  std::vector<double> imag;  ///< As long as `real`, or empty.
  std::string text;          ///< The text; if unread, what follows the name in a message.
  std::string type;          ///< The class of a MATLAB object, or "datetime64".
  /// Of a struct; of anything else, the names of its attributes.
  std::vector<std::string> fields;
  /// The cells; or the value of each field, element by element.
  std::vector<Value> members;
  /// A short MATLAB array of uint32 or uint64 once more, exactly: objects and strings are so kept.
  std::vector<std::uint64_t> words;

  /// Of the first element. Null if there is none.
  [[nodiscard]] const Value* field(std::string_view name) const;
  void add(std::string name, Value member);
};

Value text_value(std::string text);
Value struct_value();
Value unread_value(std::string why);
/// An object that only MATLAB can read.
Value opaque_value(const std::string& type);
/// One text, or a cell of several.
Value texts_value(std::vector<std::string> texts);
/// A MATLAB char array, from its character codes column by column.
Value char_value(const std::vector<double>& codes, const std::vector<size_t>& dims, Budget& budget);
/// Fills in the zeros of `entries`, whose `dims` are those of the whole. `starts` has the first
/// entry of each column, and the end of the last.
Value sparse_value(Value entries, const std::vector<double>& rows,
                   const std::vector<double>& starts, Budget& budget);
/// Keeps `Value::words` if there are few enough to be a reference or some names.
void keep_words(Value& value, std::string_view bytes, NumberType type);
/// Reorders numbers that were stored row by row.
void to_column_major(Value& value);
/// Pays for a copy.
Value copy_of(const Value& value, Budget& budget);

/// Each gives a struct of the file's variables, or throws one of the exceptions of bytes.hpp.
Value parse_mat_4(std::string_view bytes, Budget& budget);
Value parse_mat_5(std::string_view bytes, Budget& budget);
Value parse_mat_73(std::string_view bytes, Budget& budget);
Value parse_hdf5(std::string_view bytes, Budget& budget);
Value parse_npy(std::string_view bytes, Budget& budget);
Value parse_npz(std::string_view bytes, Budget& budget);

/// A MAT file keeps the properties of its objects in a cell array apart, the MCOS subsystem. This
/// turns the objects that we know, which hold a reference in `words`, into structs with a `type`.
void resolve_objects(Value& variables, const Value& subsystem, bool big_endian, Budget& budget);

}  // namespace loopwright::io::arrays
