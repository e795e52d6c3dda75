// Level 5 of MathWorks' "MAT-File Format": what `save -v6` and `save -v7` write.

#include <algorithm>
#include <array>

#include "base/text.hpp"
#include "formats/arrays/value.hpp"

namespace loopwright::io::arrays {
namespace {

enum ElementType : char { kMatrix = 14, kCompressed = 15, kUtf8 = 16 };
enum ArrayClass : char {
  kCell = 1,
  kStruct = 2,
  kObject = 3,
  kChar = 4,
  kSparse = 5,
  kDouble = 6,
  kUint32 = 13,
  kUint64 = 15,
  kFunction = 16,
  kOpaque = 17
};
constexpr size_t kComplexFlag = 0x800;
constexpr size_t kLogicalFlag = 0x200;

struct Element {
  size_t type = 0;
  std::string_view data;
};

Element next_element(Cursor& cursor) {
  const size_t first = cursor.word(4);
  // Up to four bytes of data share the tag.
  if (first >> 16U != 0) return {first & 0xFFFFU, Cursor(cursor.take(4)).take(first >> 16U)};
  const Element element{first, cursor.take(cursor.word(4))};
  const size_t padding = first == kCompressed ? 0 : (8 - element.data.size() % 8) % 8;
  cursor.take(std::min(padding, cursor.rest().size()));
  return element;
}

std::string name_in(std::string_view bytes) {
  return as_utf8(std::string(bytes.substr(0, bytes.find('\0'))));
}

struct MatArray {
  std::string name;
  Value value;
};

class Parser {
 public:
  /// `mark` is the last two bytes of the header.
  Parser(std::string_view mark, Budget& budget) : big_endian_(mark == "MI"), budget_(&budget) {
    expect(big_endian_ || mark == "IM");
  }

  [[nodiscard]] bool big_endian() const { return big_endian_; }

  MatArray next_variable(Cursor& file) {
    const Element element = next_element(file);
    if (element.type != kCompressed) return matrix(element, 0);
    const std::string bytes = inflated(element.data, *budget_);
    Cursor inner(bytes, big_endian_);
    return matrix(next_element(inner), 0);
  }

 private:
  [[nodiscard]] NumberType type_of(const Element& element) const {
    // By element type; upper case is signed. The last three are UTF-8, UTF-16 and UTF-32.
    constexpr std::string_view kKinds = " SuSuSuf f  Su  uuu";
    constexpr std::array<size_t, 19> kSizes{0, 1, 1, 2, 2, 4, 4, 4, 0, 8,
                                            0, 0, 8, 8, 0, 0, 1, 2, 4};
    expect(element.type < kSizes.size());
    const char kind = kKinds[element.type];
    return {kind == 'f'   ? NumberType::kFloat
            : kind == 'S' ? NumberType::kSigned
                          : NumberType::kUnsigned,
            kSizes.at(element.type), big_endian_};
  }

  std::vector<double> numbers(const Element& element) {
    if (element.data.empty()) return {};
    return numbers_in(element.data, type_of(element), *budget_);
  }

  MatArray matrix(const Element& element, int depth) {
    expect(element.type == kMatrix && depth < kDeepest);
    budget_->spend_on_items();
    if (element.data.empty()) return {"", {.dims = {0, 0}}};
    Cursor parts(element.data, big_endian_);
    const size_t flags = Cursor(next_element(parts).data, big_endian_).word(4);
    if ((flags & 0xFFU) == kOpaque) return opaque(parts, depth);
    Value value;
    for (const double extent : numbers(next_element(parts))) {
      value.dims.push_back(index_below(extent, size_t{1} << 32U));
    }
    expect(!value.dims.empty() && value.dims.size() < kDeepest);
    std::string name = name_in(next_element(parts).data);
    return {std::move(name), contents(parts, flags, std::move(value), depth)};
  }

  MatArray opaque(Cursor& parts, int depth) {
    std::string name = name_in(next_element(parts).data);
    const bool is_mcos = next_element(parts).data == "MCOS";
    const std::string type = name_in(next_element(parts).data);
    Value object = opaque_value(type);
    if (!is_mcos) return {std::move(name), std::move(object)};
    Value payload = matrix(next_element(parts), depth + 1).value;
    if (type == "FileWrapper__") return {std::move(name), std::move(payload)};
    object.words = std::move(payload.words);
    return {std::move(name), std::move(object)};
  }

  Value contents(Cursor& parts, size_t flags, Value value, int depth) {
    const size_t type = flags & 0xFFU;
    const size_t count = product(value.dims);
    if (type == kCell || type == kStruct || type == kObject) {
      value.kind = type == kCell ? Value::Kind::kCell : Value::Kind::kStruct;
      if (type == kObject) value.type = name_in(next_element(parts).data);
      if (type != kCell) value.fields = field_names(parts);
      const size_t members = product(std::array{count, type == kCell ? 1 : value.fields.size()});
      while (value.members.size() < members) {
        value.members.push_back(matrix(next_element(parts), depth + 1).value);
      }
      return value;
    }
    if (type == kChar) {
      if (parts.rest().empty()) return text_value("");
      const Element codes = next_element(parts);
      if (codes.type == kUtf8 && value.dims[0] == 1) return text_value(name_in(codes.data));
      return char_value(numbers(codes), value.dims, *budget_);
    }
    if (type == kSparse) return sparse(parts, flags, std::move(value));
    if (type == kFunction) return unread_value("is a function handle");
    expect(type >= kDouble);
    if (type > kUint64) return unread_value("is of a class that only MATLAB can read");
    if (count > kMostNumbers) return unread_value("is too large");
    if (count == 0) return value;
    const Element real = next_element(parts);
    value.real = numbers(real);
    if ((flags & kComplexFlag) != 0) value.imag = numbers(next_element(parts));
    expect(value.real.size() == count &&
           ((flags & kComplexFlag) == 0 || value.imag.size() == count));
    if (type == kUint32 || type == kUint64) keep_words(value, real.data, type_of(real));
    return value;
  }

  std::vector<std::string> field_names(Cursor& parts) {
    const size_t length = Cursor(next_element(parts).data, big_endian_).word(4);
    Cursor text(next_element(parts).data);
    std::vector<std::string> names;
    while (length > 0 && !text.rest().empty()) {
      budget_->spend(sizeof(std::string));
      names.push_back(name_in(text.take(length)));
    }
    return names;
  }

  Value sparse(Cursor& parts, size_t flags, Value value) {
    const std::vector<double> rows = numbers(next_element(parts));
    const std::vector<double> starts = numbers(next_element(parts));
    // MATLAB gives the entries of a logical matrix a wrong type.
    value.real =
        (flags & kLogicalFlag) != 0 ? std::vector(rows.size(), 1.0) : numbers(next_element(parts));
    if ((flags & kComplexFlag) != 0) value.imag = numbers(next_element(parts));
    return sparse_value(std::move(value), rows, starts, *budget_);
  }

  bool big_endian_;
  Budget* budget_;
};

/// The subsystem is a small MAT file, stored as an array of bytes without a name.
void read_subsystem(const Value& stored, Value& variables, Budget& budget) try {
  std::string bytes;
  for (const double byte : stored.real) bytes += static_cast<char>(index_below(byte, 256));
  Cursor header(bytes);
  Parser parser(header.take(8).substr(2, 2), budget);
  Cursor file(header.rest(), parser.big_endian());
  const Value systems = parser.next_variable(file).value;
  if (const Value* cells = systems.field("MCOS")) {
    resolve_objects(variables, *cells, parser.big_endian(), budget);
  }
} catch (const Damage&) {
  // Its layout is not official. The objects stay unread, and the arrays are still good.
  return;
}

}  // namespace

Value parse_mat_5(std::string_view bytes, Budget& budget) {
  Cursor header(bytes);
  Parser parser(header.take(128).substr(126), budget);
  Value variables = struct_value();
  Value subsystem;
  for (Cursor file(header.rest(), parser.big_endian()); !file.rest().empty();) {
    MatArray matrix = parser.next_variable(file);
    if (matrix.name.empty()) {
      subsystem = std::move(matrix.value);
    } else {
      variables.add(std::move(matrix.name), std::move(matrix.value));
    }
  }
  if (!subsystem.real.empty()) read_subsystem(subsystem, variables, budget);
  return variables;
}

}  // namespace loopwright::io::arrays
