include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/loopwright)
install(TARGETS loopwright EXPORT loopwrightTargets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(TARGETS loopwright_cli)
install(DIRECTORY include/loopwright TYPE INCLUDE)
install(FILES LICENSE TYPE DOC)
install(EXPORT loopwrightTargets NAMESPACE loopwright:: DESTINATION ${package_dir})

# Before 1.0, a minor version may change the API.
write_basic_package_version_file(loopwrightConfigVersion.cmake COMPATIBILITY SameMinorVersion)
install(FILES cmake/loopwrightConfig.cmake ${PROJECT_BINARY_DIR}/loopwrightConfigVersion.cmake
  DESTINATION ${package_dir})
