#include <zlib.h>

#include <array>
#include <cstdint>
#include <fstream>
#include <memory>

#include "io/data/mat_variables.hpp"

namespace loopwright::io::mat {
namespace {

constexpr size_t kHeader = 128;
constexpr size_t kTag = 8;
constexpr size_t kLargestVariable = size_t{1} << 31U;
constexpr std::uint32_t kMatrix = 14;
constexpr std::uint32_t kCompressed = 15;
constexpr int kDeepest = 64;

/// Thrown where the bytes contradict their own tags.
struct Damage {};

struct Element {
  std::uint32_t type = 0;
  std::string_view data;
};

class Elements {
 public:
  Elements(std::string_view bytes, bool big_endian) : rest_(bytes), big_endian_(big_endian) {}

  [[nodiscard]] bool empty() const { return rest_.empty(); }
  [[nodiscard]] Elements inside(const Element& element) const {
    return {element.data, big_endian_};
  }

  [[nodiscard]] std::uint32_t word(std::string_view bytes, size_t index) const {
    if (bytes.size() < 4 * (index + 1)) throw Damage();
    std::uint32_t value = 0;
    for (size_t i = 0; i < 4; ++i) {
      value =
          value << 8U | static_cast<unsigned char>(bytes[4 * index + (big_endian_ ? i : 3 - i)]);
    }
    return value;
  }

  Element next() {
    const std::uint32_t first = word(rest_, 0);
    // Up to four bytes of data share the tag.
    const bool small = first >> 16U != 0;
    const size_t start = small ? 4 : kTag;
    const size_t size = small ? first >> 16U : word(rest_, 1);
    if (size > rest_.size() - start || (small && size > 4)) throw Damage();
    const Element element{first & 0xFFFFU, rest_.substr(start, size)};
    rest_.remove_prefix(std::min(rest_.size(), (start + size + kTag - 1) / kTag * kTag));
    return element;
  }

 private:
  std::string_view rest_;
  bool big_endian_;
};

void check_numbers(Elements& parts, double count) {
  static constexpr std::array kWidths{0, 1, 1, 2, 2, 4, 4, 4, 0, 8, 0, 0, 8, 8};
  const Element numbers = parts.next();
  if (numbers.type >= kWidths.size() ||
      count * kWidths.at(numbers.type) != static_cast<double>(numbers.data.size())) {
    throw Damage();
  }
}

void check_matrix(Elements parts, int depth, Variables& objects) {
  constexpr std::uint32_t kCell = 1;
  constexpr std::uint32_t kStruct = 2;
  constexpr std::uint32_t kDouble = 6;
  constexpr std::uint32_t kUint64 = 15;
  constexpr std::uint32_t kOpaque = 17;
  constexpr std::uint32_t kComplex = 0x800;
  if (parts.empty()) return;
  if (depth > kDeepest) throw Damage();
  const std::uint32_t flags = parts.word(parts.next().data, 0);
  const std::uint32_t type = flags & 0xFFU;
  if (type == kOpaque) {
    Variable object{std::string(parts.next().data), Variable::Kind::kObject};
    parts.next();
    object.text = parts.next().data;
    if (depth == 0) objects.push_back(std::move(object));
    return;
  }
  const std::string_view dims = parts.next().data;
  double count = 1;
  for (size_t i = 0; i < dims.size() / 4; ++i) count *= parts.word(dims, i);
  parts.next();
  if (type >= kDouble && type <= kUint64 && count > 0) {
    check_numbers(parts, count);
    if ((flags & kComplex) != 0) check_numbers(parts, count);
  } else if (type == kCell || type == kStruct) {
    while (!parts.empty()) {
      const Element part = parts.next();
      if (part.type == kMatrix) check_matrix(parts.inside(part), depth + 1, objects);
    }
  }
}

/// Reaching the end of the stream verifies its checksum.
std::string inflated(std::string& packed, const std::string& path) {
  z_stream stream{};
  if (inflateInit(&stream) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> end(&stream, inflateEnd);
  stream.next_in = reinterpret_cast<Bytef*>(packed.data());
  stream.avail_in = static_cast<uInt>(packed.size());
  std::string bytes;
  std::string block(size_t{1} << 16U, '\0');
  for (int status = Z_OK; status != Z_STREAM_END;) {
    stream.next_out = reinterpret_cast<Bytef*>(block.data());
    stream.avail_out = static_cast<uInt>(block.size());
    status = inflate(&stream, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END) throw Damage();
    bytes.append(block, 0, block.size() - stream.avail_out);
    if (bytes.size() > kLargestVariable) {
      throw InputError(Source{path}, "a variable is larger than the limit of 2 GiB");
    }
  }
  return bytes;
}

}  // namespace

Variables inspect_version_5(const std::string& path) try {
  std::ifstream file(path, std::ios::binary | std::ios::ate);
  if (!file) throw InputError(Source{path}, "cannot open the file");
  auto left = static_cast<size_t>(file.tellg());
  file.seekg(0);
  const auto take = [&](size_t size) {
    if (size > left) throw Damage();
    left -= size;
    std::string bytes(size, '\0');
    if (!file.read(bytes.data(), static_cast<std::streamsize>(size))) throw Damage();
    return bytes;
  };
  if (left < kHeader) return {};
  const std::string header = take(kHeader);
  const bool big_endian = header.ends_with(std::string_view("\1\0MI", 4));
  if (!big_endian && !header.ends_with(std::string_view("\0\1IM", 4))) return {};

  const Elements order("", big_endian);
  Variables objects;
  while (left > 0) {
    const std::string tag = take(kTag);
    std::string bytes = take(order.word(tag, 1));
    Element element{order.word(tag, 0), bytes};
    if (element.type == kCompressed) {
      bytes = inflated(bytes, path);
      element = Elements(bytes, big_endian).next();
    }
    if (element.type != kMatrix) throw Damage();
    check_matrix(order.inside(element), 0, objects);
  }
  return objects;
} catch (const Damage&) {
  throw InputError(Source{path}, "the MAT file is cut short or damaged; save or copy it again");
}

}  // namespace loopwright::io::mat
