# The library is static, so its users link what it links. Header-only dependencies stay private.
include(CMakeFindDependencyMacro)
find_dependency(fmt)
find_dependency(tomlplusplus)
find_dependency(Threads)

include("${CMAKE_CURRENT_LIST_DIR}/loopwrightTargets.cmake")
