# Builds the wheels, the source distribution and the programs. A tag also drafts a release of them.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

env:
  MACOSX_DEPLOYMENT_TARGET: "13.3"

jobs:
  source:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - run: pipx run build --sdist
      - uses: actions/upload-artifact@v5
        with:
          name: source
          path: dist/*.tar.gz

  # pyproject.toml has the settings of cibuildwheel.
  wheels:
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      # On Linux, cibuildwheel does this in its container.
      - if: runner.os != 'Linux'
        uses: ./.github/actions/vcpkg
      - run: |
          python -m pip install 'cibuildwheel==4.4.0'
          python -m cibuildwheel --output-dir dist
      - uses: actions/upload-artifact@v5
        with:
          name: wheels-${{ matrix.runner }}
          path: dist/*.whl

  programs:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: ubuntu-24.04, name: linux-x86_64, link: -static-libstdc++ -static-libgcc }
          - { runner: ubuntu-24.04-arm, name: linux-aarch64, link: -static-libstdc++ -static-libgcc }
          - { runner: macos-15, name: macos-arm64, link: "" }
          - { runner: macos-15-intel, name: macos-x86_64, link: "" }
    runs-on: ${{ matrix.runner }}
    env:
      LDFLAGS: ${{ matrix.link }}
      NAME: loopwright-${{ matrix.name }}
    steps:
      - uses: actions/checkout@v5
      - uses: ./.github/actions/vcpkg
      - run: |
          cmake -S . -B build -G Ninja -DVCPKG_MANIFEST_FEATURES=tests -DLOOPWRIGHT_REQUIRE_LICENCES=ON
          cmake --build build
          ctest --test-dir build --output-on-failure --no-tests=error
          cmake --install build --component program --strip --prefix "$NAME"
          tar -czf "$NAME.tar.gz" "$NAME"
      - uses: actions/upload-artifact@v5
        with:
          name: ${{ env.NAME }}
          path: ${{ env.NAME }}.tar.gz

  windows-program:
    runs-on: ubuntu-24.04
    container: debian:12
    env:
      NAME: loopwright-windows-x86_64
    steps:
      - run: apt-get update && apt-get install -y --no-install-recommends ca-certificates git make
      - uses: actions/checkout@v5
      - run: |
          make windows
          cmake --install build-windows --component program --prefix "$NAME"
          cmake -E tar cf "$NAME.zip" --format=zip "$NAME"
      - uses: actions/upload-artifact@v5
        with:
          name: ${{ env.NAME }}
          path: ${{ env.NAME }}.zip

  draft:
    if: github.ref_type == 'tag'
    needs: [source, wheels, programs, windows-program]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v6
        with:
          path: dist
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" dist/* --draft --repo "$GITHUB_REPOSITORY"
        env:
          GH_TOKEN: ${{ github.token }}
