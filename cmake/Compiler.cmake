# Gives lw_settings the options of the compiler in use. Nothing is fused, so that the kernels for
# each vector width agree to the bit.

if(MSVC)
  # 4068 and 5030 are for GCC's pragmas and attributes, which are only hints; 4244 and 4267 for
  # conversions that -Wall allows too.
  target_compile_options(lw_settings INTERFACE /utf-8 /bigobj /permissive- /Zc:__cplusplus
    /fp:precise /W3 /wd4068 /wd5030 /wd4244 /wd4267
    "$<$<CXX_COMPILER_ID:Clang>:/clang:-ffp-contract=off;/clang:-fopenmp-simd>")
  target_compile_definitions(lw_settings INTERFACE NOMINMAX _CRT_SECURE_NO_WARNINGS)
else()
  set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
  target_compile_options(lw_settings INTERFACE -Wall -Wextra -Wno-missing-field-initializers
    -Wno-psabi -ffp-contract=off -fopenmp-simd -fno-math-errno)
  if(NOT APPLE AND NOT WIN32)
    target_compile_options(lw_settings INTERFACE -fno-semantic-interposition)
  endif()
  # Complex products and quotients without the library call that recovers infinities.
  target_compile_options(lw_settings INTERFACE $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules>)
  # A loop that is marked for vectors may also stay as it is.
  target_compile_options(lw_settings INTERFACE $<$<CXX_COMPILER_ID:Clang,AppleClang>:-Wno-pass-failed>)
endif()

if(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # GCC spills AVX registers as if Windows aligned the stack for them (its bug 54412).
  target_compile_options(lw_settings INTERFACE -Wa,-mbig-obj -Wa,-muse-unaligned-vector-move)
endif()
if(WIN32)
  # As much stack as Linux gives, for every thread.
  add_link_options($<IF:$<BOOL:${MSVC}>,LINKER:/STACK:8388608,LINKER:--stack=8388608>)
endif()

include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__cpp_lib_to_chars version LOOPWRIGHT_HAS_FROM_CHARS)
if(NOT LOOPWRIGHT_HAS_FROM_CHARS)
  # Earlier versions do not report a number that is out of range.
  find_package(FastFloat REQUIRED)
  if(FastFloat_VERSION VERSION_LESS 5)
    message(FATAL_ERROR "This standard library needs fast_float 5 or later")
  endif()
  target_link_libraries(lw_settings INTERFACE FastFloat::fast_float)
endif()

if(LOOPWRIGHT_SANITIZE)
  set(CMAKE_CXX_FLAGS_RELEASE "-O1 -DNDEBUG")
  # Checks on every pointer are left to ASan, and its checks are calls: inline, both would take
  # longer to compile than the tests take to run.
  target_compile_options(lw_settings INTERFACE -g1 -D_GLIBCXX_ASSERTIONS
    -fsanitize=address,undefined -fno-sanitize-recover=all
    -fno-sanitize=null,alignment,vptr,object-size,pointer-overflow
    $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>
    $<$<CXX_COMPILER_ID:GNU>:--param=asan-instrumentation-with-call-threshold=0>)
  add_link_options(-fsanitize=address,undefined)
endif()
