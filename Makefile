# A front to CMake. Each target first installs what it lacks; see scripts/setup.sh.

BUILD ?= build
JOBS ?= $(shell nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
PREFIX ?= /usr/local
SANITIZED := $(BUILD)-sanitize
FUZZED := $(BUILD)-fuzz
FUZZ_SECONDS ?= 600
FUZZ_TARGETS ?=
BENCH ?=
# The program whose results other toolchains must repeat.
NATIVE ?= $(BUILD)/loopwright
TOOLCHAINS := windows arm clang
CXX_FILES = $(shell find . \( -path './.*' -o -path './build*' -o -path './$(BUILD)' \) -prune \
  -o -name '*.[ch]pp' -print)
CTEST := ctest --output-on-failure --no-tests=error -j $(JOBS)

# Applies to a new build folder only, so that one configured by hand keeps its generator.
export CMAKE_GENERATOR ?= Ninja

.PHONY: all demo wheel bench test sanitize fuzz cross $(TOOLCHAINS) lint format install clean
.NOTPARALLEL:

all:
	@scripts/setup.sh build
	@test -f $(BUILD)/loopwright || cmake -S . -B $(BUILD) -DLOOPWRIGHT_TESTS=OFF
	cmake --build $(BUILD) -j $(JOBS) --target loopwright_cli

demo: all
	$(BUILD)/loopwright tune examples/simulated-axis.csv --pid --ms 1.6

# In the same build folder as the rest, so that the library is compiled once.
wheel:
	@scripts/setup.sh build python
	rm -rf $(BUILD)/wheel
	CMAKE_BUILD_PARALLEL_LEVEL=$(JOBS) .venv/bin/pip wheel --quiet --no-deps --no-build-isolation \
	  --config-settings build-dir=$(BUILD) $(WHEEL_SETTINGS) --wheel-dir $(BUILD)/wheel .

# BENCH takes rows and options, such as BENCH="auto norm --cap 60".
bench: wheel
	@scripts/setup.sh bench
	cmake --build $(BUILD) -j $(JOBS) --target loopwright_cli sweep_rate
	.venv/bin/pip install --quiet --no-deps --force-reinstall $(BUILD)/wheel/*.whl
	.venv/bin/python -m bench --build $(BUILD) $(BENCH)

test:
	@scripts/setup.sh build python test
	cmake -S . -B $(BUILD) -DLOOPWRIGHT_TESTS=ON
	cmake --build $(BUILD) -j $(JOBS)
	$(MAKE) wheel WHEEL_SETTINGS=--config-settings=cmake.define.LOOPWRIGHT_TESTS=ON
	.venv/bin/pip install --quiet --no-deps --force-reinstall $(BUILD)/wheel/*.whl
	$(CTEST) --test-dir $(BUILD)
	LOOPWRIGHT_BUILD=$(abspath $(BUILD)) .venv/bin/python -m pytest

sanitize:
	@scripts/setup.sh build test
	cmake -S . -B $(SANITIZED) -DLOOPWRIGHT_SANITIZE=ON
	cmake --build $(SANITIZED) -j $(JOBS) --target loopwright_tests
	$(CTEST) --test-dir $(SANITIZED)

fuzz:
	@scripts/setup.sh build fuzz
	cmake -S fuzz -B $(FUZZED) -DCMAKE_CXX_COMPILER=clang++
	cmake --build $(FUZZED) -j $(JOBS)
	fuzz/run.sh $(FUZZED) $(FUZZ_SECONDS) $(FUZZ_TARGETS)

cross: windows arm

# Each builds in $(BUILD)-NAME with cmake/toolchains/NAME.cmake, and tests what it has built.
$(TOOLCHAINS): $(if $(filter file,$(origin NATIVE)),all)
	@scripts/setup.sh build $@
	JOBS=$(JOBS) scripts/toolchain.sh $@ $(BUILD)-$@ $(NATIVE)

lint:
	@scripts/setup.sh build python test lint
	cmake -S . -B $(BUILD) -DLOOPWRIGHT_TESTS=ON -DLOOPWRIGHT_PYTHON=ON \
	  -DPython_EXECUTABLE=$(abspath .venv/bin/python) -Dnanobind_DIR=$$(.venv/bin/python -m nanobind --cmake_dir)
	.venv/bin/python scripts/layers.py
	.venv/bin/python scripts/portability.py
	@echo clang-format
	@clang-format --dry-run --Werror $(CXX_FILES)
	.venv/bin/ruff format --check .
	.venv/bin/ruff check .
	.venv/bin/mypy
	@.venv/bin/python scripts/tidy.py --build $(BUILD) --jobs $(JOBS) $(filter %.cpp,$(CXX_FILES))

format:
	@scripts/setup.sh lint
	@echo clang-format
	@clang-format -i $(CXX_FILES)
	.venv/bin/ruff format .

install: all
	cmake --install $(BUILD) --prefix $(PREFIX)

clean:
	rm -rf $(BUILD) $(SANITIZED) $(FUZZED) $(TOOLCHAINS:%=$(BUILD)-%)
