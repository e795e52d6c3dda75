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

set(readers
  axis_unit cells dataset ltspice mat_layout options table table_layout table_record titles
  touchstone uff uff_function xlsx)
list(TRANSFORM readers PREPEND io/data/)
set(parsers ${readers}
  io/controller_table io/document io/field io/input_files io/json_parser io/plant_table
  io/problem_reader io/settings_table io/text io/toml_parser lti/formula lti/parser
  problem/names problem/settings problem/spelling)
list(TRANSFORM parsers REPLACE ".+" "${root}/src/\\0.cpp")

add_executable(fuzz targets.cpp ${parsers})
target_include_directories(fuzz PRIVATE ${root}/include ${root}/src)
target_compile_options(fuzz PRIVATE -O1 -gline-tables-only -D_GLIBCXX_ASSERTIONS
  -fsanitize=fuzzer,address)
target_link_options(fuzz PRIVATE -fsanitize=fuzzer,address)
target_link_libraries(fuzz PRIVATE Eigen3::Eigen fmt::fmt tomlplusplus::tomlplusplus
  nlohmann_json::nlohmann_json ${LOOPWRIGHT_FORMAT_LIBRARIES})
