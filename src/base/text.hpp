#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/spelling.hpp"

/// Small operations on UTF-8 text, independent of the locale.
namespace loopwright::io {

inline constexpr size_t kNone = std::string_view::npos;

struct CodePoint {
  char32_t value = 0;
  size_t bytes = 1;
  bool valid = false;
};

/// The character at the start of `text`, which must not be empty. An invalid one takes one byte.
CodePoint first_code_point(std::string_view text);
void append_utf8(std::string& text, char32_t code_point);
/// Bytes that are not UTF-8 are read as Windows-1252.
std::string as_utf8(std::string text);

std::string_view trim(std::string_view text);
using internal::lower_case;
using internal::nearest;

/// The whole of `text` as a decimal number, which may be infinite or NaN.
std::optional<double> parse_number(std::string_view text);

/// A user's text in quotes for a message: printable, and cut if it is long.
std::string in_quotes(std::string_view text);
/// "a, b, c" for a message, cut if there are many.
std::string listed(const std::vector<std::string>& names);

/// Orders runs of digits by their value, so that "case2" comes before "case10".
bool natural_less(std::string_view a, std::string_view b);

}  // namespace loopwright::io
