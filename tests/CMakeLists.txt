find_package(GTest REQUIRED CONFIG)

add_library(lw_test_settings INTERFACE)
target_include_directories(lw_test_settings INTERFACE .)
target_compile_definitions(lw_test_settings INTERFACE LOOPWRIGHT_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(lw_test_settings INTERFACE lw_settings GTest::gmock_main)

# The work is done in the library, so optimising the tests fully would only slow the build.
if(NOT MSVC)
  add_compile_options($<$<CONFIG:Release>:$<IF:$<BOOL:${LOOPWRIGHT_SANITIZE}>,-O0,-O1>>)
endif()

add_custom_target(loopwright_tests)
# The tests of the API also read its results as a user would.
list(APPEND LOOPWRIGHT_USES_api report)

# tests/NAME/ becomes NAME_tests, linked with src/NAME/ and the modules that it may use.
foreach(module IN LISTS LOOPWRIGHT_MODULES)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${module}/*.cpp)
  if(NOT sources)
    continue()
  endif()
  # Compiled apart from the executable, whose -fPIE would not match the precompiled header.
  add_library(lw_${module}_tests OBJECT ${sources})
  target_link_libraries(lw_${module}_tests PUBLIC lw_test_settings)
  loopwright_precompile(lw_${module}_tests pch_tests.hpp lw_test_settings)

  loopwright_objects(objects ${module} ${LOOPWRIGHT_USES_${module}})
  add_executable(${module}_tests ${objects})
  target_link_libraries(${module}_tests PRIVATE lw_${module}_tests)
  add_dependencies(loopwright_tests ${module}_tests)
  # In halves, so that the longest suite does not leave a core idle.
  foreach(half 0 1)
    add_test(NAME ${module}_${half} COMMAND ${module}_tests --gtest_brief=1)
    set_tests_properties(${module}_${half} PROPERTIES
      ENVIRONMENT "GTEST_TOTAL_SHARDS=2;GTEST_SHARD_INDEX=${half}")
  endforeach()
endforeach()

# Lets tests/peers/ run the conic solver beside Clarabel and HiGHS.
loopwright_objects(objects conic ${LOOPWRIGHT_USES_conic})
add_executable(conic_driver peers/conic_driver.cpp ${objects})
target_link_libraries(conic_driver PRIVATE lw_settings)
add_dependencies(loopwright_tests conic_driver)

# And the bounds on mu beside SLICOT's.
loopwright_objects(objects numeric ${LOOPWRIGHT_USES_numeric})
add_executable(mu_driver peers/mu_driver.cpp ${objects})
target_link_libraries(mu_driver PRIVATE lw_settings)
add_dependencies(loopwright_tests mu_driver)
