#pragma once

#include <cfloat>

// What the compiler and the processor offer beyond standard C++. Defining
// LOOPWRIGHT_NO_VECTOR_TYPES or LOOPWRIGHT_NO_LONG_DOUBLE selects the code for those that lack it,
// so that it can be tested.

#if (defined(__GNUC__) || defined(__clang__)) && !defined(LOOPWRIGHT_NO_VECTOR_TYPES)
/// Makes a type alias a vector of this many bytes.
#define LOOPWRIGHT_VECTOR(bytes) __attribute__((vector_size(bytes)))
#endif

// Microsoft's runtime lacks the table behind __builtin_cpu_supports.
#if defined(LOOPWRIGHT_VECTOR) && defined(__x86_64__) && !defined(_MSC_VER)
#define LOOPWRIGHT_AVX_DISPATCH
#endif

#if defined(LOOPWRIGHT_AVX_DISPATCH) && defined(__gnu_linux__) && !defined(__clang__)
/// Compiles a function with and without AVX2, for the loader to choose.
#define LOOPWRIGHT_WIDEST __attribute__((target_clones("avx2", "default")))
#else
#define LOOPWRIGHT_WIDEST
#endif

#if LDBL_MAX_EXP > DBL_MAX_EXP && !defined(LOOPWRIGHT_NO_LONG_DOUBLE)
/// With more range and digits than a double, unlike Microsoft's and that of Apple's processors.
#define LOOPWRIGHT_LONG_DOUBLE long double
#endif

namespace loopwright::os {

/// The doubles in the widest register that this processor has and that we compile for.
inline int widest_registers() {
#ifdef LOOPWRIGHT_AVX_DISPATCH
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) return 8;
  if (__builtin_cpu_supports("avx2")) return 4;
#endif
  return 2;
}

}  // namespace loopwright::os
