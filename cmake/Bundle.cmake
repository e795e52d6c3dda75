# At install time: copies the shared libraries that `program` needs into the Python package, with
# their licences, so that the wheel needs only the system's own. `prefixes` are where DLLs may be.
# Not for a Mac, where each copy must be edited and signed: delocate does that.

set(package "${CMAKE_INSTALL_PREFIX}/loopwright")
if(program MATCHES "\\.exe$")
  # Windows looks beside the program, and Python beside its module.
  set(destinations "${package}/bin" "${package}")
  list(TRANSFORM prefixes APPEND /bin OUTPUT_VARIABLE folders)
  set(search DIRECTORIES ${folders} UNRESOLVED_DEPENDENCIES_VAR of_the_system
    PRE_EXCLUDE_REGEXES "^api-ms-" "^ext-ms-"
    POST_EXCLUDE_REGEXES "[Ss][Yy][Ss][Tt][Ee][Mm]32")
else()
  set(destinations "${package}/lib")
  set(search
    PRE_EXCLUDE_REGEXES "^ld-linux" "^lib(c|m|dl|rt|pthread|resolv|gcc_s|stdc\\+\\+)\\.so")
endif()
file(GET_RUNTIME_DEPENDENCIES EXECUTABLES "${program}" RESOLVED_DEPENDENCIES_VAR libraries ${search})

# Copies the licence of the system's package that holds `file`, which may be a library that only
# another library needs.
function(copy_licence file name)
  cmake_path(GET file FILENAME file_name)
  execute_process(COMMAND dpkg-query --search "*/${file_name}" OUTPUT_VARIABLE owner ERROR_QUIET)
  if(NOT owner)
    execute_process(COMMAND rpm --query --queryformat "%{NAME}" --file "${file}"
      OUTPUT_VARIABLE owner ERROR_QUIET)
  endif()
  string(REGEX MATCH "^[^: ]+" owner "${owner}")
  file(GLOB texts "/usr/share/doc/${owner}/copyright" "/usr/share/licenses/${owner}/*")
  if(owner AND texts)
    execute_process(COMMAND ${CMAKE_COMMAND} -E cat ${texts}
      OUTPUT_FILE "${package}/licences/${owner}.txt")
  else()
    message(WARNING "The wheel now holds ${name}; see that its licence is in loopwright/licences")
  endif()
endfunction()

foreach(library IN LISTS libraries)
  cmake_path(GET library FILENAME name)
  file(REAL_PATH "${library}" file)
  foreach(destination IN LISTS destinations)
    file(MAKE_DIRECTORY "${destination}" "${package}/licences")
    file(COPY_FILE "${file}" "${destination}/${name}")
  endforeach()
  copy_licence("${file}" "${name}")
endforeach()
