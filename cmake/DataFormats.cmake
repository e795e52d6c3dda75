# The libraries behind array files and workbooks. Sets LOOPWRIGHT_FORMAT_LIBRARIES to those to link.

find_package(ZLIB REQUIRED)
find_package(pugixml REQUIRED)
# Debian's package file for libzip fails without its command-line tools.
find_path(ZIP_INCLUDE_DIR zip.h REQUIRED)
find_library(ZIP_LIBRARY zip REQUIRED)

set(LOOPWRIGHT_FORMAT_LIBRARIES ZLIB::ZLIB pugixml::pugixml ${ZIP_LIBRARY})

get_target_property(pugixml_include_dirs pugixml::pugixml INTERFACE_INCLUDE_DIRECTORIES)
set(format_include_dirs ${ZLIB_INCLUDE_DIRS} ${ZIP_INCLUDE_DIR})
if(pugixml_include_dirs)
  list(APPEND format_include_dirs ${pugixml_include_dirs})
endif()
# Naming one of the compiler's own folders again would break its #include_next.
list(REMOVE_ITEM format_include_dirs ${CMAKE_CXX_IMPLICIT_INCLUDE_DIRECTORIES})
set(LOOPWRIGHT_FORMAT_INCLUDE_DIRS ${format_include_dirs})
