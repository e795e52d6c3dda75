// Dataspaces and datatypes, and the values that they describe.

#include <algorithm>
#include <array>
#include <bit>

#include "base/text.hpp"
#include "formats/arrays/hdf5_file.hpp"

namespace loopwright::io::arrays::hdf5 {
namespace {

enum TypeClass : char {
  kFixedPoint,
  kFloatingPoint,
  kTime,
  kString,
  kBitField,
  kOpaque,
  kCompound,
  kReference,
  kEnumeration,
  kVariableLength,
  kArray,
  kComplex
};

Datatype next_type(const File& file, Cursor& cursor, int depth);

void read_number(Cursor& cursor, bool is_float, size_t bits, Datatype& type) {
  const auto integer = (bits & 8U) != 0 ? NumberType::kSigned : NumberType::kUnsigned;
  type.number = {is_float ? NumberType::kFloat : integer, type.size, (bits & 1U) != 0};
  const size_t offset = cursor.word(2);
  bool usual = cursor.word(2) == 8 * type.size && offset == 0;
  if (is_float) {
    // Where IEEE 754 has the exponent and the mantissa, and its bias. Bit 6 is a VAX's order.
    const std::uint64_t exponent = type.size == 8 ? 11 : type.size == 4 ? 8 : 5;
    const std::uint64_t mantissa = 8 * type.size - 1 - exponent;
    const std::array fields{cursor.word(1), cursor.word(1), cursor.word(1), cursor.word(1),
                            cursor.word(4)};
    const std::array<std::uint64_t, 5> ieee{mantissa, exponent, 0, mantissa,
                                            (1U << (exponent - 1)) - 1};
    usual = usual && fields == ieee && (bits & 64U) == 0;
  }
  if (usual && type.number.is_known()) type.kind = Datatype::kNumber;
}

/// Before version 2.0, HDF5 had no complex type: h5py, MATLAB and others use a compound.
void find_complex(Datatype& type) {
  std::vector<Datatype>& parts = type.members;
  if (parts.size() != 2 || parts[0].kind != Datatype::kNumber ||
      parts[1].kind != Datatype::kNumber) {
    return;
  }
  if (lower_case(parts[0].name).starts_with('i')) std::swap(parts[0], parts[1]);
  const std::string names = lower_case(parts[0].name + " " + parts[1].name);
  if (names == "r i" || names == "re im" || names == "real imag" || names == "real imaginary") {
    type.kind = Datatype::kComplex;
  }
}

void read_members(const File& file, Cursor& cursor, size_t version, size_t count, int depth,
                  Datatype& type) {
  type.kind = Datatype::kCompound;
  while (type.members.size() < count) {
    const std::string_view name = cursor.c_string(version < 3 ? 8 : 1);
    file.budget().spend(name.size());
    const size_t offset = cursor.word(version < 3 ? 4 : (std::bit_width(type.size) + 7) / 8);
    const bool is_array = version == 1 && cursor.take(28)[0] != 0;
    Datatype& member = type.members.emplace_back(next_type(file, cursor, depth + 1));
    if (is_array) member.kind = Datatype::kOther;
    member.name = as_utf8(std::string(name));
    member.offset = offset;
  }
  find_complex(type);
}

Datatype next_type(const File& file, Cursor& cursor, int depth) {
  expect(depth < kDeepest);
  file.budget().spend_on_items();
  const size_t first = cursor.word(1);
  const size_t version = first >> 4U;
  const size_t bits = cursor.word(3);
  Datatype type{.size = cursor.word(4)};
  expect(type.size > 0);
  switch (first & 15U) {
    case kFixedPoint:
    case kBitField:
    case kFloatingPoint:
      read_number(cursor, (first & 15U) == kFloatingPoint, bits, type);
      break;
    case kTime:
      cursor.take(2);
      break;
    case kString:
      type.kind = Datatype::kString;
      break;
    case kOpaque:
      cursor.take(bits & 255U);
      break;
    case kCompound:
      read_members(file, cursor, version, bits & 0xFFFFU, depth, type);
      break;
    case kReference:
      if ((bits & 15U) == 0) type.kind = Datatype::kReference;
      break;
    case kEnumeration:
      type = next_type(file, cursor, depth + 1);
      for (size_t i = 0; i < (bits & 0xFFFFU); ++i) {
        file.budget().spend(8 + cursor.c_string(version < 3 ? 8 : 1).size());
      }
      cursor.take(bits & 0xFFFFU, type.size);
      break;
    case kVariableLength:
      next_type(file, cursor, depth + 1);
      if ((bits & 15U) == 1) type.kind = Datatype::kHeapString;
      break;
    case kArray: {
      const size_t rank = cursor.word(1);
      cursor.take(version < 3 ? 3 + 8 * rank : 4 * rank);
      next_type(file, cursor, depth + 1);
      break;
    }
    case kComplex:
      type.members.assign(2, next_type(file, cursor, depth + 1));
      type.members[1].offset = type.members[0].size;
      // Bits 1 and 2 would make it polar.
      if (type.members[0].kind == Datatype::kNumber && (bits & 7U) == 1) {
        type.kind = Datatype::kComplex;
      } else {
        type.members.clear();
      }
      break;
    default:
      throw Unsupported{"is of a type that is not read"};
  }
  return type;
}

Value texts(const File& file, const Datatype& type, const Items& items) {
  file.budget().spend_on_items(items.count);
  std::vector<std::string> all;
  for (size_t k = 0; k < items.count; ++k) {
    std::string_view text = items.at(k, type.size);
    if (type.kind == Datatype::kHeapString) {
      Cursor pointer(text);
      const size_t size = pointer.word(4);
      const Address collection = file.address(pointer);
      text = size == 0 ? "" : Cursor(file.heap_object(collection, pointer.word(4))).take(size);
    }
    file.budget().spend(text.size());
    all.push_back(as_utf8(std::string(text.substr(0, text.find('\0')))));
  }
  return texts_value(std::move(all));
}

Value decode(const File& file, const Datatype& type, const Items& items,
             const std::vector<size_t>& dims) {
  file.budget().spend_on_items();
  const auto numbers = [&](const Datatype& part) {
    return numbers_in(items.shifted(part.offset), part.number, file.budget());
  };
  switch (type.kind) {
    case Datatype::kNumber:
      return {.dims = dims, .real = numbers_in(items, type.number, file.budget())};
    case Datatype::kComplex:
      return {.dims = dims, .real = numbers(type.members[0]), .imag = numbers(type.members[1])};
    case Datatype::kString:
    case Datatype::kHeapString:
      return texts(file, type, items);
    case Datatype::kCompound: {
      Value record = struct_value();
      for (const Datatype& member : type.members) {
        record.add(member.name, decode(file, member, items.shifted(member.offset), dims));
      }
      return record;
    }
    default:
      return unread_value("is of a type that is not read");
  }
}

}  // namespace

Dataspace parse_dataspace(const File& file, std::string_view message) {
  constexpr size_t kNull = 2;
  Cursor cursor(message);
  const size_t version = cursor.word(1);
  const size_t rank = cursor.word(1);
  const bool has_limits = (cursor.word(1) & 1U) != 0;
  expect((version == 1 || version == 2) && rank <= 32);
  if (cursor.word(version == 1 ? 5 : 1) == kNull && version == 2) return {{0}, {0}};
  Dataspace space;
  for (size_t d = 0; d < rank; ++d) space.dims.push_back(file.length(cursor));
  for (size_t d = 0; d < rank; ++d) {
    const size_t limit = has_limits ? file.length(cursor) : space.dims[d];
    expect(limit >= space.dims[d]);
    space.max_dims.push_back(limit == kUndefined >> (64 - 8 * file.length_size()) ? kUndefined
                                                                                  : limit);
  }
  return space;
}

Datatype parse_datatype(const File& file, std::string_view message) {
  Cursor cursor(message);
  return next_type(file, cursor, 0);
}

Value decode(const File& file, const Array& array) {
  return decode(file, array.type, array.items(),
                array.dims.empty() ? std::vector<size_t>{1, 1} : array.dims);
}

}  // namespace loopwright::io::arrays::hdf5
