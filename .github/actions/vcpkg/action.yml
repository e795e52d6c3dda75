name: vcpkg
description: Fetches vcpkg, and makes CMake take the libraries of vcpkg.json from it.

runs:
  using: composite
  steps:
    - shell: bash
      run: |
        git clone --depth 1 https://github.com/microsoft/vcpkg "$RUNNER_TEMP/vcpkg"
        # CMake bootstraps it on first use.
        echo "CMAKE_TOOLCHAIN_FILE=$RUNNER_TEMP/vcpkg/scripts/buildsystems/vcpkg.cmake" >>"$GITHUB_ENV"
