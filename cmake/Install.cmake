include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/loopwright)
install(TARGETS loopwright EXPORT loopwrightTargets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(TARGETS loopwright_cli COMPONENT program)
install(DIRECTORY include/loopwright TYPE INCLUDE)
install(FILES LICENSE TYPE DOC COMPONENT program)
loopwright_install_licences(DESTINATION ${CMAKE_INSTALL_DOCDIR}/licences COMPONENT program)
install(EXPORT loopwrightTargets NAMESPACE loopwright:: DESTINATION ${package_dir})

# A later version keeps the API of every earlier one.
write_basic_package_version_file(loopwrightConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
configure_file(cmake/loopwrightConfig.cmake loopwrightConfig.cmake @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/loopwrightConfig.cmake
  ${PROJECT_BINARY_DIR}/loopwrightConfigVersion.cmake DESTINATION ${package_dir})
