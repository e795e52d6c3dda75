#include "formats/arrays/bytes.hpp"

#ifndef LOOPWRIGHT_WITHOUT_ZLIB
#define ZLIB_CONST
#include <zlib.h>
#endif

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>
#include <memory>

namespace loopwright::io::arrays {
namespace {

constexpr double kMiB = 1 << 20;
/// Room for the largest sparse model, which a tiny file may hold.
constexpr double kLeastBudget = 64 * kMiB;
constexpr double kMostBudget = 8192 * kMiB;
/// zlib packs up to a thousandfold, and a stored byte may become a double.
constexpr double kLargestGrowth = 10'000;

double from_half(std::uint64_t bits) {
  const auto exponent = static_cast<int>(bits >> 10U & 31U);
  const auto fraction = static_cast<double>(bits & 1023U);
  double size =
      exponent == 0 ? std::ldexp(fraction, -24) : std::ldexp(1024 + fraction, exponent - 25);
  if (exponent == 31) size = fraction == 0 ? HUGE_VAL : std::nan("");
  return bits >> 15U != 0 ? -size : size;
}

double from_bits(std::uint64_t bits, NumberType type) {
  if (type.kind == NumberType::kUnsigned) return static_cast<double>(bits);
  if (type.kind == NumberType::kSigned) {
    const size_t unused = 64 - 8 * type.size;
    return static_cast<double>(static_cast<std::int64_t>(bits << unused) >> unused);
  }
  if (type.size == 8) return std::bit_cast<double>(bits);
  return type.size == 4 ? std::bit_cast<float>(static_cast<std::uint32_t>(bits)) : from_half(bits);
}

}  // namespace

Budget::Budget(size_t file_size)
    : left_(
          std::clamp(kLargestGrowth * static_cast<double>(file_size), kLeastBudget, kMostBudget)) {}

void Budget::spend(size_t count, size_t bytes_each) {
  left_ -= static_cast<double>(count) * static_cast<double>(bytes_each);
  if (left_ < 0) throw Exhausted();
}

std::string_view Cursor::take(std::uint64_t size) {
  expect(size <= rest_.size());
  const std::string_view taken = rest_.substr(0, size);
  rest_.remove_prefix(size);
  return taken;
}

std::string_view Cursor::take(std::uint64_t count, std::uint64_t size) {
  expect(size == 0 || count <= rest_.size() / size);
  return take(count * size);
}

std::uint64_t Cursor::word(size_t size) {
  expect(size <= 8);
  const std::string_view bytes = take(size);
  std::uint64_t value = 0;
  for (size_t i = 0; i < size; ++i) {
    value = value << 8U | static_cast<unsigned char>(bytes[big_endian_ ? i : size - 1 - i]);
  }
  return value;
}

std::string_view Cursor::c_string(size_t alignment) {
  const size_t length = rest_.find('\0');
  expect(length != std::string_view::npos);
  return take((length / alignment + 1) * alignment).substr(0, length);
}

bool NumberType::is_known() const {
  return kind == kFloat ? size == 2 || size == 4 || size == 8 : size >= 1 && size <= 8;
}

std::string_view Items::at(size_t index, size_t size) const {
  expect(offset <= stride && size <= stride - offset);
  Cursor cursor(bytes);
  cursor.take(index, stride);
  return cursor.take(stride).substr(offset, size);
}

std::vector<double> numbers_in(const Items& items, NumberType type, Budget& budget) {
  if (items.count == 0) return {};
  expect(type.is_known());
  static_cast<void>(items.at(items.count - 1, type.size));
  budget.spend(items.count, sizeof(double));
  std::vector<double> numbers(items.count);
  for (size_t k = 0; k < items.count; ++k) {
    Cursor item(items.bytes.substr(k * items.stride + items.offset), type.big_endian);
    numbers[k] = from_bits(item.word(type.size), type);
  }
  return numbers;
}

std::vector<double> numbers_in(std::string_view bytes, NumberType type, Budget& budget) {
  expect(type.is_known() && bytes.size() % type.size == 0);
  return numbers_in(Items{bytes, bytes.size() / type.size, type.size}, type, budget);
}

size_t product(std::span<const size_t> factors) {
  constexpr size_t kLargest = std::numeric_limits<size_t>::max();
  size_t result = 1;
  for (const size_t factor : factors) {
    result = factor != 0 && result > kLargest / factor ? kLargest : result * factor;
  }
  return result;
}

size_t index_below(double number, size_t end) {
  expect(number >= 0 && number < static_cast<double>(end) && number == std::floor(number));
  return static_cast<size_t>(number);
}

#ifdef LOOPWRIGHT_WITHOUT_ZLIB
std::string inflated(std::string_view /*packed*/, Budget& /*budget*/) {
  throw MissingLibrary{"zlib"};
}
#else
std::string inflated(std::string_view packed, Budget& budget) {
  expect(packed.size() <= std::numeric_limits<uInt>::max());
  z_stream stream{};
  if (inflateInit(&stream) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> end(&stream, inflateEnd);
  stream.next_in = reinterpret_cast<const Bytef*>(packed.data());
  stream.avail_in = static_cast<uInt>(packed.size());
  std::string bytes;
  std::array<char, 16384> block;
  for (int status = Z_OK; status != Z_STREAM_END;) {
    stream.next_out = reinterpret_cast<Bytef*>(block.data());
    stream.avail_out = block.size();
    status = inflate(&stream, Z_NO_FLUSH);
    expect(status == Z_OK || status == Z_STREAM_END);
    budget.spend(block.size() - stream.avail_out);
    bytes.append(block.data(), block.size() - stream.avail_out);
  }
  return bytes;
}
#endif

}  // namespace loopwright::io::arrays
