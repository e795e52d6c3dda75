# Each folder of src/ is one object library, so that a folder's tests link only what it may use.

# Gives `target` the precompiled `header`, which is compiled once for all targets that ask for it.
# Those targets must have the compile options of `settings`.
function(loopwright_precompile target header settings)
  if(NOT LOOPWRIGHT_PCH)
    return()
  endif()
  get_filename_component(stem ${header} NAME_WE)
  if(NOT TARGET lw_${stem})
    file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/${stem}.cpp CONTENT "")
    add_library(lw_${stem} OBJECT ${PROJECT_BINARY_DIR}/${stem}.cpp)
    target_link_libraries(lw_${stem} PRIVATE ${settings})
    target_precompile_headers(lw_${stem} PRIVATE ${PROJECT_SOURCE_DIR}/cmake/${header})
  endif()
  target_precompile_headers(${target} REUSE_FROM lw_${stem})
endfunction()

# Compiles the sources of each folder as one unit, so that the templates that they share are
# compiled once. The names that are private to a file must therefore differ within its folder.
function(loopwright_unite target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${LOOPWRIGHT_UNITY} UNITY_BUILD_MODE GROUP)
  foreach(source IN LISTS ARGN)
    # A vector kernel inlines all that it can see, and more would spill its registers.
    file(STRINGS ${source} kernel REGEX "numeric/lanes.hpp")
    if(kernel)
      continue()
    endif()
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

# loopwright_module(NAME [USES modules...]); scripts/layers.py holds the includes to it.
macro(loopwright_module name)
  cmake_parse_arguments(arg "" "" "USES" ${ARGN})
  list(APPEND LOOPWRIGHT_MODULES ${name})
  foreach(used IN LISTS arg_USES)
    list(APPEND LOOPWRIGHT_USES_${name} ${used} ${LOOPWRIGHT_USES_${used}})
  endforeach()
  list(REMOVE_DUPLICATES LOOPWRIGHT_USES_${name})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/${name}/*.cpp)
  if(sources)
    add_library(lw_${name} OBJECT ${sources})
    target_link_libraries(lw_${name} PUBLIC lw_settings)
    loopwright_precompile(lw_${name} pch_library.hpp lw_settings)
    loopwright_unite(lw_${name} ${sources})
  endif()
endmacro()

# Sets `result` to the object files of the modules that follow.
function(loopwright_objects result)
  set(objects)
  foreach(name IN LISTS ARGN)
    if(TARGET lw_${name})
      list(APPEND objects $<TARGET_OBJECTS:lw_${name}>)
    endif()
  endforeach()
  set(${result} ${objects} PARENT_SCOPE)
endfunction()
