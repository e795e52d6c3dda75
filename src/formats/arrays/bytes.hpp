#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

/// Checked access to the bytes of a binary file. Its parsers touch them in no other way.
namespace loopwright::io::arrays {

/// Thrown where the bytes contradict themselves, or end too soon.
struct Damage {};
/// Thrown when a file unpacks to more than its `Budget`.
struct Exhausted {};
/// Thrown for a compressed file, if this build lacks the library that unpacks it.
struct MissingLibrary {
  std::string name;
};

/// Thrown for a sound part of a file that we cannot read.
struct Unsupported {
  std::string what;  ///< Follows the part's name: "is stored in another file".
};

inline void expect(bool sound) {
  if (!sound) throw Damage();
}

/// Structs, groups or tree nodes within each other. Real files have few; the stack takes this many.
inline constexpr int kDeepest = 64;
/// Of one array: 1 GiB of doubles.
inline constexpr size_t kMostNumbers = size_t{1} << 27U;

/// Bounds the memory and time spent on a file by its size, whatever its contents claim.
class Budget {
 public:
  explicit Budget(size_t file_size);

  void spend(size_t count, size_t bytes_each = 1);
  /// For one variable, node or other record, with its bookkeeping.
  void spend_on_items(size_t count = 1) { spend(count, 512); }

 private:
  double left_;
};

class Cursor {
 public:
  explicit Cursor(std::string_view bytes, bool big_endian = false)
      : rest_(bytes), big_endian_(big_endian) {}

  [[nodiscard]] std::string_view rest() const { return rest_; }
  [[nodiscard]] bool big_endian() const { return big_endian_; }

  std::string_view take(std::uint64_t size);
  std::string_view take(std::uint64_t count, std::uint64_t size);
  /// An unsigned integer of up to 8 bytes.
  std::uint64_t word(size_t size);
  /// Text that ends in a zero byte, padded to a multiple of `alignment`.
  std::string_view c_string(size_t alignment = 1);

 private:
  std::string_view rest_;
  bool big_endian_;
};

struct NumberType {
  enum Kind : char { kSigned, kUnsigned, kFloat };
  Kind kind = kFloat;
  size_t size = 8;
  bool big_endian = false;

  /// Integers of 1 to 8 bytes, and IEEE numbers of 2, 4 or 8.
  [[nodiscard]] bool is_known() const;
};

/// `count` items of `stride` bytes, each looked at from its byte `offset`.
struct Items {
  std::string_view bytes;
  size_t count = 0;
  size_t stride = 0;
  size_t offset = 0;

  [[nodiscard]] std::string_view at(size_t index, size_t size) const;
  [[nodiscard]] Items shifted(size_t by) const { return {bytes, count, stride, offset + by}; }
};

std::vector<double> numbers_in(const Items& items, NumberType type, Budget& budget);
/// Of numbers that fill `bytes`.
std::vector<double> numbers_in(std::string_view bytes, NumberType type, Budget& budget);

/// The largest `size_t` if the product overflows.
size_t product(std::span<const size_t> factors);
/// A number that counts or indexes something, and so is whole and below `end`.
size_t index_below(double number, size_t end);

/// A zlib stream, with its checksum verified.
std::string inflated(std::string_view packed, Budget& budget);

}  // namespace loopwright::io::arrays
