#include <cerrno>
#include <filesystem>
#include <fstream>

#include "base/files.hpp"
#include "base/system/system.hpp"
#include "base/text.hpp"
#include "loopwright/error.hpp"

namespace loopwright::io {
namespace {

namespace fs = std::filesystem;

constexpr size_t kLargestFile = size_t{1} << 31U;
constexpr size_t kBlock = size_t{1} << 16U;

[[noreturn]] void refuse(const std::string& path, const std::string& cause) {
  throw InputError(Source{path}, cause);
}

std::string read_file(const std::string& path, bool text_only) {
  const fs::path file = os::to_path(path);
  std::error_code unknown;
  if (fs::is_directory(file, unknown)) refuse(path, "this is a folder, not a file");
  std::ifstream stream(file, std::ios::binary);
  if (!stream) refuse(path, "cannot open the file: " + std::generic_category().message(errno));

  const std::string too_large = "the file is larger than the limit of 2 GiB";
  std::string bytes;
  if (const auto size = fs::file_size(file, unknown); !unknown) {
    if (size > kLargestFile) refuse(path, too_large);
    bytes.reserve(size);
  }
  std::string block(kBlock, '\0');
  while (stream) {
    stream.read(block.data(), kBlock);
    const std::string_view read(block.data(), static_cast<size_t>(stream.gcount()));
    // No text in UTF-8 or UTF-16 has three zero bytes in a row.
    if (text_only && read.find(std::string_view("\0\0\0", 3)) != std::string_view::npos) {
      refuse(path, "this is not a text file in UTF-8 or UTF-16");
    }
    bytes += read;
    if (bytes.size() > kLargestFile) refuse(path, too_large);
  }
  if (stream.bad()) refuse(path, "cannot read the file");
  return bytes;
}

std::string from_utf16(std::string_view bytes, bool big_endian, const std::string& path) {
  const auto unit = [&](size_t at) -> char32_t {
    if (at + 1 >= bytes.size()) refuse(path, "the UTF-16 text ends in the middle of a character");
    const char32_t first = static_cast<unsigned char>(bytes[at]);
    const char32_t second = static_cast<unsigned char>(bytes[at + 1]);
    return big_endian ? first << 8U | second : second << 8U | first;
  };
  std::string text;
  for (size_t at = 0; at < bytes.size(); at += 2) {
    char32_t value = unit(at);
    if (value >= 0xD800 && value < 0xE000) {
      at += 2;
      const char32_t low = unit(at);
      if (value >= 0xDC00 || low < 0xDC00 || low >= 0xE000) refuse(path, "invalid UTF-16 text");
      value = 0x10000 + ((value - 0xD800) << 10U) + (low - 0xDC00);
    }
    append_utf8(text, value);
  }
  return text;
}

std::string decode(std::string bytes, const std::string& path) {
  if (bytes.size() >= 2) {
    // Without a mark, UTF-16 shows in the zero half of a first character that is ASCII.
    const bool big_endian = bytes.starts_with("\xFE\xFF") || bytes[0] == '\0';
    const bool little_endian = bytes.starts_with("\xFF\xFE") || bytes[1] == '\0';
    if (big_endian || little_endian) bytes = from_utf16(bytes, big_endian, path);
  }
  if (bytes.starts_with("\xEF\xBB\xBF")) bytes.erase(0, 3);
  if (bytes.find('\0') != std::string::npos) {
    refuse(path, "this is not a text file in UTF-8 or UTF-16");
  }
  return bytes;
}

void unify_line_ends(std::string& text) {
  size_t kept = std::min(text.find('\r'), text.size());
  for (size_t i = kept; i < text.size(); ++i) {
    if (text[i] == '\r' && text[i + 1] == '\n') continue;
    text[kept++] = text[i] == '\r' ? '\n' : text[i];
  }
  text.resize(kept);
}

}  // namespace

std::string read_bytes(const std::string& path) { return read_file(path, /*text_only=*/false); }

std::string read_text(const std::string& path) {
  std::string text = decode(read_file(path, /*text_only=*/true), path);
  unify_line_ends(text);
  return text;
}

std::string read_head(const std::string& path, size_t most) {
  const fs::path file = os::to_path(path);
  std::error_code error;
  if (!fs::is_regular_file(file, error)) return {};
  std::string head(most, '\0');
  std::ifstream stream(file, std::ios::binary);
  stream.read(head.data(), std::ssize(head));
  head.resize(static_cast<size_t>(stream.gcount()));
  return head;
}

}  // namespace loopwright::io
