# The libraries behind array files and workbooks. A build without one refuses the files that need
# it, and says why. Sets LOOPWRIGHT_FORMAT_LIBRARIES, _INCLUDE_DIRS and _DEFINITIONS.

set(LOOPWRIGHT_FORMAT_LIBRARIES)
set(LOOPWRIGHT_FORMAT_INCLUDE_DIRS)
set(LOOPWRIGHT_FORMAT_DEFINITIONS)

macro(loopwright_without library files)
  message(WARNING "${library} was not found, so this build will not read ${files}")
  string(TOUPPER ${library} upper)
  list(APPEND LOOPWRIGHT_FORMAT_DEFINITIONS LOOPWRIGHT_WITHOUT_${upper})
endmacro()

find_package(ZLIB)
find_package(pugixml QUIET)
# Debian's package file for libzip fails without its command-line tools.
if(VCPKG_TOOLCHAIN)
  find_package(libzip CONFIG REQUIRED)
  set(ZIP_LIBRARY libzip::zip)
  get_target_property(ZIP_INCLUDE_DIR libzip::zip INTERFACE_INCLUDE_DIRECTORIES)
else()
  find_path(ZIP_INCLUDE_DIR zip.h)
  find_library(ZIP_LIBRARY zip)
endif()

# Before zlib, which a static libzip needs.
if(ZIP_LIBRARY AND ZIP_INCLUDE_DIR AND ZLIB_FOUND)
  list(APPEND LOOPWRIGHT_FORMAT_LIBRARIES ${ZIP_LIBRARY})
  list(APPEND LOOPWRIGHT_FORMAT_INCLUDE_DIRS ${ZIP_INCLUDE_DIR})
else()
  loopwright_without(libzip ".xlsx and .npz files")
endif()

if(ZLIB_FOUND)
  list(APPEND LOOPWRIGHT_FORMAT_LIBRARIES ZLIB::ZLIB)
  list(APPEND LOOPWRIGHT_FORMAT_INCLUDE_DIRS ${ZLIB_INCLUDE_DIRS})
else()
  loopwright_without(zlib "compressed MAT and HDF5 files")
endif()

if(pugixml_FOUND)
  list(APPEND LOOPWRIGHT_FORMAT_LIBRARIES pugixml::pugixml)
  get_target_property(pugixml_include_dirs pugixml::pugixml INTERFACE_INCLUDE_DIRECTORIES)
  if(pugixml_include_dirs)
    list(APPEND LOOPWRIGHT_FORMAT_INCLUDE_DIRS ${pugixml_include_dirs})
  endif()
else()
  loopwright_without(pugixml ".xlsx files")
endif()

# Naming one of the compiler's own folders again would break its #include_next.
list(REMOVE_ITEM LOOPWRIGHT_FORMAT_INCLUDE_DIRS ${CMAKE_CXX_IMPLICIT_INCLUDE_DIRECTORIES})
