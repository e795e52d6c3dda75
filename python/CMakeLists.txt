# The contents of the wheel. scikit-build-core adds the Python sources.

find_package(Python 3.11 REQUIRED
  COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
find_package(nanobind CONFIG REQUIRED)

# Before Python 3.12, nanobind ignores STABLE_ABI.
nanobind_add_module(_native NB_STATIC STABLE_ABI native.cpp)
target_link_libraries(_native PRIVATE loopwright)
loopwright_licence(nanobind FILES ${NB_DIR}/LICENSE ${NB_DIR}-*.dist-info/licenses/LICENSE
  ${NB_DIR}-*.dist-info/LICENSE)
# nanobind carries this library.
loopwright_licence(robin-map FILES ${NB_DIR}/ext/robin_map/include/tsl/robin_map.h
  ALIASES robin-map-dev)

# A copy of the command that looks for its libraries inside the package.
add_executable(packaged_cli $<TARGET_OBJECTS:loopwright_cli>)
target_link_libraries(packaged_cli PRIVATE loopwright)
set_target_properties(packaged_cli PROPERTIES OUTPUT_NAME loopwright)

set(in_wheel COMPONENT python EXCLUDE_FROM_ALL)
install(TARGETS _native LIBRARY DESTINATION loopwright ${in_wheel})
install(TARGETS packaged_cli RUNTIME DESTINATION loopwright/bin ${in_wheel})
loopwright_install_licences(DESTINATION loopwright/licences ${in_wheel})

if(APPLE)
  # Shared libraries stay where they are.
  set_target_properties(_native packaged_cli PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
  return()
endif()
if(NOT WIN32)
  set_target_properties(packaged_cli PROPERTIES INSTALL_RPATH "$ORIGIN/../lib")
  set_target_properties(_native PROPERTIES INSTALL_RPATH "$ORIGIN/lib")
  # Unlike a RUNPATH, an RPATH also serves the libraries' own dependencies.
  target_link_options(_native PRIVATE LINKER:--disable-new-dtags)
  target_link_options(packaged_cli PRIVATE LINKER:--disable-new-dtags)
endif()
install(CODE "
  set(program [[$<TARGET_FILE:packaged_cli>]])
  set(prefixes [[${CMAKE_PREFIX_PATH}]])
  include([[${PROJECT_SOURCE_DIR}/cmake/Bundle.cmake]])" ${in_wheel})
