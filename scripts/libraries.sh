#!/bin/sh
# Puts the libraries for another toolchain into FOLDER/prefix: headers from Debian's packages, and
# static libraries built from its sources. With `newest`, the headers and fmt are those of Debian
# unstable, and the sources those of Debian 13.
# Nothing is installed on the system, and its package lists are left alone.
set -eu
[ $# -ge 2 ] || { echo "usage: $0 FOLDER TOOLCHAIN_FILE [newest]" >&2 && exit 2; }
mkdir -p "$1"
folder=$(realpath "$1")
toolchain=$(realpath "$2")
# shellcheck disable=SC1091
installed=$(. /etc/os-release && echo "$VERSION_CODENAME")
newest=${3:-}
headers_from=$installed sources_from=$installed
[ -z "$newest" ] || headers_from=sid sources_from=trixie
prefix=$folder/prefix
cd "$folder"

own_apt() {
  apt-get -qq -o Dir::Etc::SourceList="$folder/apt/sources.list" -o Dir::Etc::SourceParts=/dev/null \
    -o Dir::State::Lists="$folder/apt/lists" -o Dir::State::Status=/dev/null \
    -o Dir::Cache="$folder/apt" -o APT::Sandbox::User="$(id -un)" "$@"
}

# From the mirror that this machine gets its packages from.
list_packages() {
  mkdir -p apt/lists/partial
  # shellcheck disable=SC2016
  mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' \
    "Release: $installed" "Component: main" | head -n 1)
  printf '%s\n' "deb [target=Packages] $mirror $headers_from main" \
    "deb-src $mirror $sources_from main" >apt/sources.list
  own_apt update
  listed=yes
}

# once STEP PACKAGE [OPTION...] runs the step in a new folder, unless it has passed before.
once() {
  [ ! -f "$2/done" ] || return 0
  [ "${listed:-}" ] || list_packages
  echo "Preparing $2"
  rm -rf "$2"
  mkdir -p "$2" "$prefix/share/doc/$2"
  (cd "$2" && "$@") >"$2/log" 2>&1 || { tail -n 40 "$2/log" >&2 && exit 1; }
  touch "$2/done"
}

headers() {
  own_apt download "$1" && dpkg-deb --extract ./*.deb . && rm -rf usr/lib/*-linux-* &&
    cp -R usr/* "$prefix"
}

# header_only NAME [DEFINITION] replaces Debian's package file, which names a shared library.
header_only() {
  mkdir -p "$prefix/share/$1"
  [ -f "$prefix/share/$1/$1Config.cmake" ] || cat >"$prefix/share/$1/$1Config.cmake" <<END
add_library($1::$1 INTERFACE IMPORTED)
target_include_directories($1::$1 INTERFACE "$prefix/include")
target_compile_definitions($1::$1 INTERFACE ${2:-})
END
}

# Debian strips from zlib a file without which its DLL, unwanted here, would stop the build.
restore_resource() {
  [ "$name" != zlib ] || { mkdir -p source/win32 && echo '1 RCDATA {0}' >source/win32/zlib1.rc; }
}

library() {
  name=$1
  shift
  own_apt source --download-only --only-source "$name" &&
    dpkg-source --no-check --extract ./*.dsc source &&
    restore_resource &&
    cmake -G Ninja -S source -B build --toolchain "$toolchain" --install-prefix "$prefix" \
      -DCMAKE_PREFIX_PATH="$prefix" -DCMAKE_INSTALL_LIBDIR=lib -DCMAKE_BUILD_TYPE=Release \
      -DBUILD_SHARED_LIBS=OFF -DCMAKE_POSITION_INDEPENDENT_CODE=ON "$@" &&
    cmake --build build -j "${JOBS:-$(nproc)}" --target install &&
    cp source/debian/copyright "$prefix/share/doc/$name"
}

for package in libeigen3-dev nlohmann-json3-dev libcli11-dev libtomlplusplus-dev libfast-float-dev; do
  once headers $package
done
header_only tomlplusplus

if [ -n "$newest" ]; then
  once headers libfmt-dev
  header_only fmt FMT_HEADER_ONLY
else
  once library fmtlib -DFMT_TEST=OFF -DFMT_DOC=OFF -DFMT_MODULE=OFF
fi
once library pugixml
once library zlib -DZLIB_BUILD_TESTING=OFF -DZLIB_BUILD_SHARED=OFF
# Older releases install a shared library whatever they are told, and the linker would prefer it.
rm -f "$prefix"/lib/libz.so* "$prefix"/lib/libz*.dll.a
once library libzip -DBUILD_TOOLS=OFF -DBUILD_REGRESS=OFF \
  -DBUILD_OSSFUZZ=OFF -DBUILD_EXAMPLES=OFF -DBUILD_DOC=OFF -DENABLE_BZIP2=OFF -DENABLE_LZMA=OFF \
  -DENABLE_ZSTD=OFF -DENABLE_GNUTLS=OFF -DENABLE_MBEDTLS=OFF -DENABLE_OPENSSL=OFF \
  -DENABLE_WINDOWS_CRYPTO=OFF
once library googletest -DCMAKE_CXX_STANDARD=20 -DCMAKE_CXX_FLAGS_RELEASE=-DNDEBUG
