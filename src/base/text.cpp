#include "base/text.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "base/system/numbers.hpp"
#include "loopwright/io.hpp"

namespace loopwright::io {
namespace {

constexpr size_t kLongestQuote = 60;

bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// C0 and C1 controls, line separators, and the marks that reorder text.
bool is_control(char32_t c) {
  return c < 0x20 || (c >= 0x7F && c < 0xA0) || (c >= 0x2028 && c <= 0x202E) ||
         (c >= 0x2066 && c <= 0x2069);
}

/// Removes the digits at the start of `text`, and returns them without leading zeros.
std::string_view take_digits(std::string_view& text) {
  const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
  text.remove_prefix(digits.size());
  return digits.substr(std::min(digits.find_first_not_of('0'), digits.size()));
}

}  // namespace

CodePoint first_code_point(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return {lead, 1, true};
  size_t bytes = 2;
  if (lead >= 0xE0) bytes = lead >= 0xF0 ? 4 : 3;
  if (lead < 0xC2 || lead > 0xF4 || text.size() < bytes) return {};
  char32_t value = lead & (0x7FU >> bytes);
  for (size_t i = 1; i < bytes; ++i) {
    const auto next = static_cast<unsigned char>(text[i]);
    if ((next & 0xC0U) != 0x80) return {};
    value = value << 6U | (next & 0x3FU);
  }
  constexpr std::array<char32_t, 5> kSmallest = {0, 0, 0x80, 0x800, 0x10000};
  const bool surrogate = value >= 0xD800 && value < 0xE000;
  if (value < kSmallest[bytes] || value > 0x10FFFF || surrogate) return {};
  return {value, bytes, true};
}

void append_utf8(std::string& text, char32_t code_point) {
  if (code_point < 0x80) {
    text += static_cast<char>(code_point);
    return;
  }
  unsigned tail = 1;
  if (code_point >= 0x800) tail = code_point >= 0x10000 ? 3 : 2;
  text += static_cast<char>(0xFF80U >> tail | code_point >> (6 * tail));
  while (tail-- > 0) text += static_cast<char>(0x80U | (code_point >> (6 * tail) & 0x3FU));
}

std::string as_utf8(std::string text) {
  unsigned char bits = 0;
  const char* const bytes = text.data();
#pragma omp simd reduction(| : bits)
  for (size_t i = 0; i < text.size(); ++i) bits |= static_cast<unsigned char>(bytes[i]);
  if (bits < 0x80) return text;
  constexpr std::u32string_view kFrom0x80 = U"€?‚ƒ„…†‡ˆ‰Š‹Œ?Ž??‘’“”•–—˜™š›œ?žŸ";
  std::string converted;
  converted.reserve(text.size());
  for (std::string_view rest = text; !rest.empty();) {
    const CodePoint next = first_code_point(rest);
    const auto byte = static_cast<unsigned char>(rest[0]);
    const char32_t legacy = byte >= 0x80 && byte < 0xA0 ? kFrom0x80[byte - 0x80] : byte;
    append_utf8(converted, next.valid ? next.value : legacy);
    rest.remove_prefix(next.bytes);
  }
  return converted;
}

std::string_view trim(std::string_view text) {
  constexpr std::string_view kSpace = " \t\n\r";
  const size_t first = text.find_first_not_of(kSpace);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(kSpace) - first + 1);
}

std::optional<double> parse_number(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  if (text.empty()) return std::nullopt;
  double value = 0;
  const char* const last = text.data() + text.size();
  const auto [end, error] = os::from_chars(text.data(), last, value);
  if (error != std::errc() || end != last) return std::nullopt;
  return value;
}

std::string in_quotes(std::string_view text) {
  const std::string shown = printable(std::string(text.substr(0, kLongestQuote)));
  return "'" + shown + (text.size() > kLongestQuote ? "...'" : "'");
}

std::string listed(const std::vector<std::string>& names) {
  constexpr size_t kMost = 20;
  std::string list;
  for (size_t i = 0; i < std::min(names.size(), kMost); ++i) {
    list += (i > 0 ? ", " : "") + printable(names[i].substr(0, kLongestQuote));
  }
  return names.size() > kMost ? list + ", ..." : list;
}

bool natural_less(std::string_view a, std::string_view b) {
  const bool tie_break = a < b;
  while (!a.empty() && !b.empty()) {
    if (is_digit(a[0]) && is_digit(b[0])) {
      const std::string_view x = take_digits(a);
      const std::string_view y = take_digits(b);
      if (x != y) return x.size() == y.size() ? x < y : x.size() < y.size();
    } else if (a[0] != b[0]) {
      return a < b;
    } else {
      a.remove_prefix(1);
      b.remove_prefix(1);
    }
  }
  return a.empty() && b.empty() ? tie_break : a.empty();
}

}  // namespace loopwright::io

std::string loopwright::printable(const std::string& text) {
  std::string shown;
  for (std::string_view rest = text; !rest.empty();) {
    const io::CodePoint next = io::first_code_point(rest);
    if (next.valid && !io::is_control(next.value)) {
      shown += rest.substr(0, next.bytes);
    } else {
      shown += next.value == '\n' || next.value == '\t' ? ' ' : '?';
    }
    rest.remove_prefix(next.bytes);
  }
  return shown;
}
