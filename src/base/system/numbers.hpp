#pragma once

#include <charconv>
#include <concepts>

namespace loopwright::os {

/// `std::from_chars`, which libc++ lacks for doubles.
std::from_chars_result from_chars(const char* first, const char* last, double& value);

template <std::integral Whole>
std::from_chars_result from_chars(const char* first, const char* last, Whole& value,
                                  int base = 10) {
  return std::from_chars(first, last, value, base);
}

}  // namespace loopwright::os
