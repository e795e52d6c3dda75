cmake_minimum_required(VERSION 3.25)
project(loopwright VERSION 0.1.0 LANGUAGES CXX)

option(LOOPWRIGHT_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(LOOPWRIGHT_SANITIZE "Build with ASan and UBSan" OFF)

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

add_library(lw_settings INTERFACE)
target_include_directories(lw_settings INTERFACE include src)
target_link_libraries(lw_settings INTERFACE Eigen3::Eigen fmt::fmt Threads::Threads)
target_compile_definitions(lw_settings INTERFACE LOOPWRIGHT_VERSION="${PROJECT_VERSION}")
# Complex products and quotients without the library call that recovers infinities.
target_compile_options(lw_settings INTERFACE -Wall -Wextra -Wno-missing-field-initializers
  -fno-math-errno -fno-semantic-interposition $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules>)
if(LOOPWRIGHT_SANITIZE)
  target_compile_options(lw_settings INTERFACE -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

# One object library a folder of src/, so that each folder's tests link only what it may use.
set(modules lti problem verify methods io api)
foreach(module IN LISTS modules)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/${module}/*.cpp)
  if(sources)
    add_library(lw_${module} OBJECT ${sources})
    target_link_libraries(lw_${module} PUBLIC lw_settings)
    list(APPEND objects $<TARGET_OBJECTS:lw_${module}>)
  endif()
endforeach()
