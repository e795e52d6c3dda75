#!/bin/sh
# Installs what is missing for the named purposes: build, python, test, lint, fuzz, bench, and the
# toolchains windows, arm and clang. With none, for the first four.
# System packages are those of Debian 12. Python packages go into .venv.
set -eu
cd "$(dirname "$0")/.."

[ $# -gt 0 ] || set -- build python test lint
packages=""
python=no
peers=no
for purpose in "$@"; do
  case $purpose in
    build)
      packages="$packages g++ cmake ninja-build libeigen3-dev libfmt-dev libtomlplusplus-dev"
      packages="$packages nlohmann-json3-dev libcli11-dev libjs-chart.js"
      packages="$packages libzip-dev libpugixml-dev zlib1g-dev"
      ;;
    python) packages="$packages python3-dev python3-venv" python=yes ;;
    test) packages="$packages libgtest-dev libgmock-dev chromium chromium-driver octave ngspice python3-venv" python=yes ;;
    lint) packages="$packages clang-format clang-tidy python3-venv" python=yes ;;
    fuzz) packages="$packages clang libclang-rt-14-dev" ;;
    bench) packages="$packages python3-venv" python=yes peers=yes ;;
    windows) packages="$packages dpkg-dev python3 g++-mingw-w64-x86-64-posix wine wine64" ;;
    arm) packages="$packages dpkg-dev python3 g++-aarch64-linux-gnu qemu-user" ;;
    clang) packages="$packages dpkg-dev python3 clang-22 libc++-22-dev libc++abi-22-dev" ;;
    *)
      echo "usage: $0 [build] [python] [test] [lint] [fuzz] [bench] [windows] [arm] [clang]" >&2
      exit 2
      ;;
  esac
done

install_system_packages() {
  missing=""
  for package in $packages; do
    status=$(dpkg-query --show --showformat '${db:Status-Status}\n' "$package" 2>/dev/null || true)
    echo "$status" | grep -qx installed || missing="$missing $package"
  done
  [ -n "$missing" ] || return 0

  echo "Installing:$missing"
  as_root=""
  [ "$(id -u)" -eq 0 ] || as_root=sudo
  $as_root apt-get update
  # shellcheck disable=SC2086
  $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends $missing
}

install_python_packages() {
  # The copy records what the environment was last given.
  cmp -s "$1" ".venv/$1" && return 0
  [ -x .venv/bin/pip ] || "$system_python" -m venv .venv
  .venv/bin/pip install --quiet --requirement "$1"
  cp "$1" .venv/
}

# On other systems, CMake names whatever it cannot find.
system_python=python3
if command -v dpkg-query >/dev/null; then
  install_system_packages
  system_python=/usr/bin/python3
fi
if [ $python = yes ]; then install_python_packages requirements-dev.txt; fi
if [ $peers = yes ]; then install_python_packages requirements-bench.txt; fi
