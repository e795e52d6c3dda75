# The libraries behind MAT files and workbooks. Sets LOOPWRIGHT_FORMAT_LIBRARIES to those to link.

find_package(ZLIB REQUIRED)
find_package(pugixml REQUIRED)
# Debian's package file for libzip fails without its command-line tools, and matio has none.
find_path(ZIP_INCLUDE_DIR zip.h REQUIRED)
find_library(ZIP_LIBRARY zip REQUIRED)
find_path(MATIO_INCLUDE_DIR matio.h REQUIRED)
find_library(MATIO_LIBRARY matio REQUIRED)

set(LOOPWRIGHT_FORMAT_LIBRARIES ZLIB::ZLIB pugixml::pugixml ${ZIP_LIBRARY} ${CMAKE_DL_LIBS})

# matio is not linked but loaded with the first MAT file, by the name that a link would record.
file(REAL_PATH ${MATIO_LIBRARY} matio_file)
string(REGEX REPLACE "(\\.so\\.[0-9]+)[.0-9]*$" "\\1" matio_file ${matio_file})
cmake_path(GET matio_file PARENT_PATH matio_folder)
if(matio_folder IN_LIST CMAKE_CXX_IMPLICIT_LINK_DIRECTORIES)
  cmake_path(GET matio_file FILENAME matio_file)
endif()

get_target_property(pugixml_include_dirs pugixml::pugixml INTERFACE_INCLUDE_DIRECTORIES)
set(format_include_dirs ${ZLIB_INCLUDE_DIRS} ${ZIP_INCLUDE_DIR} ${MATIO_INCLUDE_DIR})
if(pugixml_include_dirs)
  list(APPEND format_include_dirs ${pugixml_include_dirs})
endif()
# Naming one of the compiler's own folders again would break its #include_next.
list(REMOVE_ITEM format_include_dirs ${CMAKE_CXX_IMPLICIT_INCLUDE_DIRECTORIES})
set_source_files_properties(src/io/data/mat_layout.cpp src/io/data/mat_load.cpp src/io/data/xlsx.cpp
  PROPERTIES INCLUDE_DIRECTORIES "${format_include_dirs}")
set_source_files_properties(src/io/data/mat_load.cpp
  PROPERTIES COMPILE_DEFINITIONS LOOPWRIGHT_MATIO_LIBRARY="${matio_file}")
