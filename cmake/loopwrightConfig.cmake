# The library is static, so its users link what it links. Header-only dependencies stay private.
include(CMakeFindDependencyMacro)
find_dependency(fmt)
find_dependency(tomlplusplus)
find_dependency(Threads)
find_dependency(ZLIB)
find_dependency(pugixml)

include("${CMAKE_CURRENT_LIST_DIR}/loopwrightTargets.cmake")
