// NumPy's .npy, as `numpy.lib.format` describes it, and .npz, a zip archive of them.

#ifndef LOOPWRIGHT_WITHOUT_LIBZIP
#include <zip.h>
#endif

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>

#include "base/system/numbers.hpp"
#include "base/text.hpp"
#include "formats/arrays/names.hpp"
#include "formats/arrays/value.hpp"

namespace loopwright::io::arrays {
namespace {

/// As much of a Python literal as a header needs.
struct Literal {
  std::string_view text;       ///< A string without its quotes, a number or a word.
  std::vector<Literal> items;  ///< Of a list or tuple; of a dict, keys and values in turn.
};

void skip_any(Cursor& cursor, std::string_view characters) {
  cursor.take(std::min(cursor.rest().find_first_not_of(characters), cursor.rest().size()));
}

Literal next_literal(Cursor& cursor, int depth, Budget& budget) {
  expect(depth < kDeepest);
  budget.spend(sizeof(Literal));
  const std::string_view start = cursor.rest();
  const char first = cursor.take(1)[0];
  Literal literal;
  if (first == '\'' || first == '"') {
    literal.text = cursor.take(cursor.rest().find(first));
    cursor.take(1);
  } else if (first == '(' || first == '[' || first == '{') {
    const char last = first == '(' ? ')' : static_cast<char>(first + 2);
    for (skip_any(cursor, " "); !cursor.rest().starts_with(last); skip_any(cursor, " ,:")) {
      literal.items.push_back(next_literal(cursor, depth + 1, budget));
    }
    cursor.take(1);
  } else {
    literal.text = start.substr(0, 1 + cursor.take(cursor.rest().find_first_of(" ,:)]}")).size());
  }
  return literal;
}

const Literal& entry(const Literal& dict, std::string_view key) {
  for (size_t i = 0; i + 1 < dict.items.size(); i += 2) {
    if (dict.items[i].text == key) return dict.items[i + 1];
  }
  throw Damage();
}

/// The number that `text` starts with.
size_t leading_number(std::string_view text) {
  std::uint32_t number = 0;
  expect(os::from_chars(text.data(), text.data() + text.size(), number).ec == std::errc());
  return number;
}

/// A code such as "<f8", "|S5" or "<m8[ms]".
struct DataType {
  explicit DataType(std::string_view text) : code(text) {
    expect(code.size() >= 2);
    kind = code[1];
    if (kind == 'O') throw Unsupported{"is a pickled Python object, which is never loaded"};
    big_endian = code[0] == '>';
    size = leading_number(code.substr(2)) * (kind == 'U' ? 4 : 1);
  }

  std::string_view code;
  char kind = 0;
  bool big_endian = false;
  size_t size = 0;
};

Value texts(const DataType& type, const Items& items, Budget& budget) {
  budget.spend_on_items(items.count);
  const NumberType code{NumberType::kUnsigned, type.kind == 'U' ? 4U : 1U, type.big_endian};
  std::vector<std::string> all;
  for (size_t k = 0; k < items.count; ++k) {
    all.push_back(char_value(numbers_in(items.at(k, type.size), code, budget), {}, budget).text);
  }
  return texts_value(std::move(all));
}

/// Dates and durations count in the unit that their type names.
void to_seconds(const DataType& type, Value& value) {
  constexpr double kNotATime = -0x1p63;
  const size_t open = type.code.find('[');
  const std::string_view unit = type.code.substr(open + 1, type.code.size() - open - 2);
  const auto seconds = seconds_in(unit == "m" ? "min" : unit);
  if (!seconds) throw Unsupported{"has times in the unknown unit " + in_quotes(unit)};
  for (double& time : value.real) time = time == kNotATime ? std::nan("") : time * *seconds;
  value.add("unit", text_value("s"));
  if (type.kind == 'M') value.type = "datetime64";
}

Value plain_array(const DataType& type, const Items& items, const std::vector<size_t>& dims,
                  bool row_major, Budget& budget) {
  if (type.kind == 'U' || type.kind == 'S') return texts(type, items, budget);
  const bool is_time = type.kind == 'm' || type.kind == 'M';
  NumberType number{NumberType::kFloat, type.size / (type.kind == 'c' ? 2 : 1), type.big_endian};
  if (type.kind == 'i' || is_time) number.kind = NumberType::kSigned;
  if (type.kind == 'u' || type.kind == 'b') number.kind = NumberType::kUnsigned;
  if (std::string_view("fciubmM").find(type.kind) == std::string_view::npos || !number.is_known()) {
    return unread_value("is of the type " + in_quotes(type.code) + ", which is not read");
  }
  Value value{.dims = dims, .real = numbers_in(items, number, budget)};
  if (type.kind == 'c') value.imag = numbers_in(items.shifted(number.size), number, budget);
  if (is_time) to_seconds(type, value);
  if (row_major) to_column_major(value);
  return value;
}

Value array_in(std::string_view bytes, Budget& budget) try {
  Cursor file(bytes);
  expect(file.take(6) == "\x93NUMPY");
  const size_t version = file.word(1);
  file.take(1);
  if (version < 1 || version > 3) throw Unsupported{"is of an unknown version of the format"};
  Cursor text(file.take(file.word(version == 1 ? 2 : 4)));
  const Literal header = next_literal(text, 0, budget);
  std::vector<size_t> dims;
  for (const Literal& extent : entry(header, "shape").items) {
    dims.push_back(leading_number(extent.text));
  }
  if (dims.empty()) dims = {1, 1};
  const std::string_view order = entry(header, "fortran_order").text;
  expect(dims.size() < kDeepest && (order == "True" || order == "False"));

  // A plain array is taken as a record with one field.
  const Literal& description = entry(header, "descr");
  std::vector<std::pair<std::string_view, DataType>> fields;
  if (description.items.empty()) fields.emplace_back("", DataType(description.text));
  for (const Literal& field : description.items) {
    if (field.items.size() != 2 || !field.items[1].items.empty()) {
      throw Unsupported{"has records within records, which are not read"};
    }
    fields.emplace_back(field.items[0].text, DataType(field.items[1].text));
  }
  Items items{file.rest(), product(dims)};
  for (const auto& field : fields) items.stride += field.second.size;
  file.take(items.count, items.stride);
  if (!file.rest().empty()) throw Unsupported{"has more bytes than its shape accounts for"};
  if (items.count > kMostNumbers) throw Unsupported{"is too large"};
  Value record = struct_value();
  for (const auto& [name, type] : fields) {
    budget.spend_on_items();
    record.add(as_utf8(std::string(name)),
               plain_array(type, items, dims, order == "False", budget));
    items.offset += type.size;
  }
  return description.items.empty() ? std::move(record.members[0]) : std::move(record);
} catch (const Unsupported& unsupported) {
  return unread_value(unsupported.what);
}

#ifndef LOOPWRIGHT_WITHOUT_LIBZIP
/// Reading to the end verifies the checksum.
std::string unpacked(zip_t* archive, zip_uint64_t index, Budget& budget) {
  const std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file(zip_fopen_index(archive, index, 0),
                                                               zip_fclose);
  expect(file != nullptr);
  std::string bytes;
  std::array<char, 16384> block;
  while (const zip_int64_t got = zip_fread(file.get(), block.data(), block.size())) {
    expect(got > 0);
    budget.spend(static_cast<size_t>(got));
    bytes.append(block.data(), static_cast<size_t>(got));
  }
  return bytes;
}
#endif

}  // namespace

Value parse_npy(std::string_view bytes, Budget& budget) {
  Value array = array_in(bytes, budget);
  if (array.kind == Value::Kind::kStruct) return array;
  Value variables = struct_value();
  variables.add("data", std::move(array));
  return variables;
}

#ifdef LOOPWRIGHT_WITHOUT_LIBZIP
Value parse_npz(std::string_view /*bytes*/, Budget& /*budget*/) { throw MissingLibrary{"libzip"}; }
#else
Value parse_npz(std::string_view bytes, Budget& budget) {
  zip_source_t* source = zip_source_buffer_create(bytes.data(), bytes.size(), 0, nullptr);
  if (source == nullptr) throw std::bad_alloc();
  const std::unique_ptr<zip_t, void (*)(zip_t*)> archive(
      zip_open_from_source(source, ZIP_RDONLY, nullptr), zip_discard);
  if (!archive) zip_source_free(source);
  expect(archive != nullptr);
  Value variables = struct_value();
  const auto entries = static_cast<zip_uint64_t>(zip_get_num_entries(archive.get(), 0));
  for (zip_uint64_t index = 0; index < entries; ++index) {
    budget.spend_on_items();
    const char* stored = zip_get_name(archive.get(), index, 0);
    expect(stored != nullptr);
    const std::string name = stored;
    if (!name.ends_with(".npy")) {
      variables.add(name, unread_value("is not an array"));
      continue;
    }
    variables.add(name.substr(0, name.size() - 4),
                  array_in(unpacked(archive.get(), index, budget), budget));
  }
  return variables;
}
#endif

}  // namespace loopwright::io::arrays
