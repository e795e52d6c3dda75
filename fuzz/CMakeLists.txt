# A project of its own, since it needs clang and only the lower layers. See `make fuzz`.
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
add_compile_definitions(${LOOPWRIGHT_FORMAT_DEFINITIONS})
link_libraries(fmt::fmt ${LOOPWRIGHT_FORMAT_LIBRARIES})

# Adds the named files of src/ to a target.
function(add_sources target)
  list(TRANSFORM ARGN REPLACE ".+" "${root}/src/\\0.cpp")
  target_sources(${target} PRIVATE ${ARGN})
endfunction()

# The problem reader looks its keys up in the tables of block types and requirements, and so needs
# the layers under them. The linker takes what it uses.
add_library(core STATIC)
foreach(layer base numeric lti measured problem requirements)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${root}/src/${layer}/*.cpp)
  target_sources(core PRIVATE ${sources})
endforeach()
target_link_libraries(core PUBLIC Eigen3::Eigen tomlplusplus::tomlplusplus
  nlohmann_json::nlohmann_json)

add_library(harness OBJECT harness.cpp)
add_sources(harness formats/axis_unit formats/table/cells formats/dataset formats/table/time_stamp
  formats/table/titles base/text base/settings base/spelling)

add_executable(fuzz targets.cpp)
add_sources(fuzz formats/ltspice formats/options formats/table/table formats/table/layout
  formats/table/record formats/table/rows formats/table/times formats/touchstone
  formats/uff formats/uff_function formats/table/xlsx formats/table/xlsx_format
  formats/model_json io/controller_file io/controller_table io/diagram_table io/inline_data
  io/pid_gains io/plant_table io/problem_reader io/settings_table)
target_link_libraries(fuzz harness core)

file(GLOB array_sources CONFIGURE_DEPENDS ${root}/src/formats/arrays/*.cpp)
add_executable(fuzz_arrays array_targets.cpp ${array_sources})
add_sources(fuzz_arrays formats/spice_raw)
target_link_libraries(fuzz_arrays harness)
