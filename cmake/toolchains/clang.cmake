# The nearest that Debian comes to a Mac: clang, libc++, and no wide long double.
set(CMAKE_C_COMPILER clang-22)
set(CMAKE_CXX_COMPILER clang++-22)
set(CMAKE_CXX_FLAGS_INIT "-stdlib=libc++ -DLOOPWRIGHT_NO_LONG_DOUBLE")
set(CMAKE_EXE_LINKER_FLAGS_INIT "-static-libstdc++")
# fmt 11.1 calls malloc without its header, which this libc++ no longer brings in.
string(APPEND CMAKE_CXX_FLAGS_INIT " -include stdlib.h")
