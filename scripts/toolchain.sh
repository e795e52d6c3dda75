#!/bin/sh
# Builds in FOLDER with cmake/toolchains/NAME.cmake, runs the C++ tests, and compares the program's
# results with those of NATIVE.
set -eu
[ $# -eq 3 ] || { echo "usage: $0 windows|arm|clang FOLDER NATIVE" >&2 && exit 2; }
name=$1
folder=$(realpath -m "$2")
native=$(realpath "$3")
cd "$(dirname "$0")/.."
toolchain=cmake/toolchains/$name.cmake
jobs=${JOBS:-$(nproc)}

newest=
[ "$name" != clang ] || newest=newest
scripts/libraries.sh "$folder/libraries" "$toolchain" $newest
cmake -G Ninja -S . -B "$folder" --toolchain "$toolchain" --no-warn-unused-cli \
  -DLOOPWRIGHT_REQUIRE_LICENCES=ON -DCMAKE_PREFIX_PATH="$folder/libraries/prefix"
cmake --build "$folder" -j "$jobs"

# Wine takes the encoding of file names from the locale.
export LC_ALL=C.UTF-8

start_wine() {
  # Outside the checkout, since it holds a link to the root of the file system.
  WINEPREFIX=$(mktemp -d)
  export WINEPREFIX WINEDEBUG=-all WINEDLLOVERRIDES="mscoree,mshtml,winemenubuilder.exe="
  trap 'wineserver --kill; wineserver --wait; rm -rf "$WINEPREFIX"' EXIT
  trap 'exit 130' INT TERM
  # Started here, Wine's services hold no test's output open.
  wineserver --persistent
  wineboot --init >"$folder/wine.log" 2>&1
}

case $name in
  windows)
    start_wine
    # A copy on its own, so that it must run without any file beside it.
    cp "$folder/loopwright.exe" "$WINEPREFIX/drive_c"
    set -- wine "$WINEPREFIX/drive_c/loopwright.exe"
    ;;
  arm)
    slow=$(grep -v '^#' scripts/slow_under_qemu.txt | paste -s -d : -)
    echo "Leaving out the tests in scripts/slow_under_qemu.txt"
    export GTEST_FILTER="-$slow"
    set -- qemu-aarch64 -L /usr/aarch64-linux-gnu "$folder/loopwright"
    ;;
  *) set -- "$folder/loopwright" ;;
esac

status=0
ctest --test-dir "$folder" --output-on-failure --no-tests=error -j "$jobs" || status=1
python3 scripts/same_results.py --jobs "$jobs" "$native" -- "$@" || status=1
exit $status
