# The contents of the wheel. scikit-build-core adds the Python sources.

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(_native NB_STATIC native.cpp)
target_link_libraries(_native PRIVATE loopwright)

# A copy of the command that looks for its libraries inside the package.
add_executable(packaged_cli $<TARGET_OBJECTS:loopwright_cli>)
target_link_libraries(packaged_cli PRIVATE loopwright)
set_target_properties(packaged_cli PROPERTIES OUTPUT_NAME loopwright INSTALL_RPATH "$ORIGIN/../lib")
set_target_properties(_native PROPERTIES INSTALL_RPATH "$ORIGIN/lib")
# Unlike a RUNPATH, an RPATH also serves the libraries' own dependencies.
target_link_options(_native PRIVATE LINKER:--disable-new-dtags)
target_link_options(packaged_cli PRIVATE LINKER:--disable-new-dtags)

install(TARGETS _native LIBRARY DESTINATION loopwright COMPONENT python EXCLUDE_FROM_ALL)
install(TARGETS packaged_cli RUNTIME DESTINATION loopwright/bin COMPONENT python EXCLUDE_FROM_ALL)
install(CODE "
  set(program \"$<TARGET_FILE:packaged_cli>\")
  include(\"${PROJECT_SOURCE_DIR}/cmake/Bundle.cmake\")" COMPONENT python EXCLUDE_FROM_ALL)
