#include "base/system/numbers.hpp"

#ifndef __cpp_lib_to_chars
#include <fast_float/fast_float.h>
#endif

namespace loopwright::os {

std::from_chars_result from_chars(const char* first, const char* last, double& value) {
#ifdef __cpp_lib_to_chars
  return std::from_chars(first, last, value);
#else
  double read = 0;
  const auto result = fast_float::from_chars(first, last, read);
  if (result.ec == std::errc()) value = read;
  return {result.ptr, result.ec};
#endif
}

}  // namespace loopwright::os
