# A project of its own, since it needs clang and only the parsers' sources. See `make fuzz`.
cmake_minimum_required(VERSION 3.25)
project(loopwright_fuzz LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
cmake_path(GET PROJECT_SOURCE_DIR PARENT_PATH root)

find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt REQUIRED)
find_package(tomlplusplus REQUIRED)
find_package(nlohmann_json REQUIRED)
include(${root}/cmake/DataFormats.cmake)

add_compile_options(-O1 -gline-tables-only -D_GLIBCXX_ASSERTIONS
  -DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION -fsanitize=fuzzer,address,undefined
  -fno-sanitize-recover=all -fno-sanitize=null,alignment,vptr,object-size,pointer-overflow,function)
add_link_options(-fsanitize=fuzzer,address,undefined)
include_directories(${root}/include ${root}/src)
link_libraries(fmt::fmt ${LOOPWRIGHT_FORMAT_LIBRARIES})

# Adds the named files of src/ to a target.
function(add_sources target)
  list(TRANSFORM ARGN REPLACE ".+" "${root}/src/\\0.cpp")
  target_sources(${target} PRIVATE ${ARGN})
endfunction()

add_library(harness OBJECT harness.cpp)
add_sources(harness formats/axis_unit formats/table/cells formats/dataset formats/table/time_stamp
  formats/table/titles base/text base/settings base/spelling)

add_executable(fuzz targets.cpp)
add_sources(fuzz formats/ltspice formats/options formats/table/table formats/table/layout
  formats/table/record formats/table/rows formats/table/times formats/touchstone
  formats/uff formats/uff_function formats/table/xlsx formats/table/xlsx_format
  io/controller_table base/document/document base/document/field io/inline_data base/input_files base/document/json_parser
  io/plant_table io/problem_reader io/settings_table base/document/toml_parser problem/names
  numeric/dense lti/formula lti/fraction lti/fraction_zeros numeric/cmatrix numeric/grid lti/parser numeric/qr
  lti/realisation lti/resolvent lti/roots numeric/series lti/spectrum lti/state_term)
target_link_libraries(fuzz harness Eigen3::Eigen tomlplusplus::tomlplusplus
  nlohmann_json::nlohmann_json)

file(GLOB array_sources CONFIGURE_DEPENDS ${root}/src/formats/arrays/*.cpp)
add_executable(fuzz_arrays array_targets.cpp ${array_sources})
add_sources(fuzz_arrays formats/spice_raw)
target_link_libraries(fuzz_arrays harness)
