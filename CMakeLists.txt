cmake_minimum_required(VERSION 3.25)
project(loopwright VERSION 0.1.0 LANGUAGES CXX)

option(LOOPWRIGHT_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(LOOPWRIGHT_PYTHON "Build the contents of the Python wheel" OFF)
option(LOOPWRIGHT_SANITIZE "Build with ASan and UBSan" OFF)
option(LOOPWRIGHT_UNITY "Compile the sources of each folder together" ON)
# A compiler cache cannot reuse objects that were built with a precompiled header.
include(CMakeDependentOption)
cmake_dependent_option(LOOPWRIGHT_PCH "Precompile the heavy third-party headers" ON
  "NOT CMAKE_CXX_COMPILER_LAUNCHER" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt REQUIRED)
find_package(tomlplusplus REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(CLI11 REQUIRED)
find_package(Threads REQUIRED)
include(cmake/DataFormats.cmake)

add_library(lw_settings INTERFACE)
target_include_directories(lw_settings INTERFACE include src ${LOOPWRIGHT_FORMAT_INCLUDE_DIRS})
target_link_libraries(lw_settings INTERFACE Eigen3::Eigen fmt::fmt Threads::Threads
  tomlplusplus::tomlplusplus nlohmann_json::nlohmann_json)
# For the tests, which link the modules' objects and not the library.
foreach(library IN LISTS LOOPWRIGHT_FORMAT_LIBRARIES)
  target_link_libraries(lw_settings INTERFACE $<LINK_ONLY:${library}>)
endforeach()
target_compile_definitions(lw_settings INTERFACE LOOPWRIGHT_VERSION="${PROJECT_VERSION}")
# Complex products and quotients without the library call that recovers infinities. Nothing is
# fused, so that the kernels for each vector width agree to the bit.
target_compile_options(lw_settings INTERFACE -Wall -Wextra -Wno-missing-field-initializers -Wno-psabi
  -ffp-contract=off -fopenmp-simd -fno-math-errno -fno-semantic-interposition $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules>)
if(LOOPWRIGHT_SANITIZE)
  set(CMAKE_CXX_FLAGS_RELEASE "-O1 -DNDEBUG")
  # Checks on every pointer are left to ASan, and its checks are calls: inline, both would take
  # longer to compile than the tests take to run.
  target_compile_options(lw_settings INTERFACE -g1 -D_GLIBCXX_ASSERTIONS
    -fsanitize=address,undefined -fno-sanitize-recover=all
    -fno-sanitize=null,alignment,vptr,object-size,pointer-overflow
    $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>
    $<$<CXX_COMPILER_ID:GNU>:--param=asan-instrumentation-with-call-threshold=0>)
  add_link_options(-fsanitize=address,undefined)
endif()

include(cmake/Modules.cmake)
# The layers. A folder may use those that it names, and whatever they may use.
loopwright_module(base)
loopwright_module(numeric USES base)
loopwright_module(conic USES numeric)
loopwright_module(lti USES numeric)
loopwright_module(measured USES lti)
loopwright_module(identify USES measured)
loopwright_module(formats USES base)
loopwright_module(problem USES measured)
loopwright_module(requirements USES problem)
loopwright_module(verify USES requirements)
loopwright_module(methods USES verify conic)
loopwright_module(bounds USES methods)
loopwright_module(io USES requirements formats identify)
loopwright_module(api USES bounds io)
loopwright_module(report USES api)
loopwright_module(export USES api)
include(cmake/Report.cmake)
if(LOOPWRIGHT_SANITIZE)
  # Their tests take less time than optimising them would.
  target_compile_options(lw_formats PRIVATE -Og)
  target_compile_options(lw_io PRIVATE -Og)
endif()

loopwright_objects(objects ${LOOPWRIGHT_MODULES})
if(objects)
  add_library(loopwright STATIC ${objects})
  add_library(loopwright::loopwright ALIAS loopwright)
  target_compile_features(loopwright PUBLIC cxx_std_20)
  target_include_directories(loopwright PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
  target_link_libraries(loopwright PRIVATE fmt::fmt tomlplusplus::tomlplusplus Threads::Threads
    ${LOOPWRIGHT_FORMAT_LIBRARIES})
endif()

file(GLOB app_sources CONFIGURE_DEPENDS app/*.cpp)
if(app_sources)
  add_executable(loopwright_cli ${app_sources})
  set_target_properties(loopwright_cli PROPERTIES OUTPUT_NAME loopwright)
  target_link_libraries(loopwright_cli PRIVATE loopwright lw_settings CLI11::CLI11)
  loopwright_unite(loopwright_cli ${app_sources})
  include(cmake/Install.cmake)
endif()

add_executable(sweep_rate EXCLUDE_FROM_ALL bench/sweep_rate.cpp)
target_link_libraries(sweep_rate PRIVATE loopwright lw_settings)

if(LOOPWRIGHT_PYTHON)
  add_subdirectory(python)
endif()

if(LOOPWRIGHT_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
