# cmake -DFOLDER=... -DCHART_JS=... -DOUTPUT=... -P EmbedPage.cmake
# Writes FOLDER/page.html as two C++ strings, split at {{data}}, with each {{file}} filled in.
cmake_minimum_required(VERSION 3.25)

file(READ ${FOLDER}/page.html page)
string(REGEX MATCHALL "{{[a-z.]+\\.[a-z]+}}" markers "${page}")

foreach(marker IN LISTS markers)
  string(REGEX REPLACE "[{}]" "" name ${marker})
  set(path ${FOLDER}/${name})
  if(name STREQUAL "chart.min.js")
    set(path ${CHART_JS})
  endif()
  file(READ ${path} text)
  if(text MATCHES "</script|</style|<!--|{{data}}")
    message(FATAL_ERROR "${path} cannot be embedded, since it holds ${CMAKE_MATCH_0}")
  endif()
  if(path STREQUAL CHART_JS AND NOT text MATCHES "Chart\\.js v3\\.")
    message(FATAL_ERROR "${path} is not Chart.js 3; set LOOPWRIGHT_CHART_JS to one that is")
  endif()
  string(REPLACE ${marker} "${text}" page "${page}")
endforeach()

# Character by character, since Microsoft's compiler limits the length of a string literal.
function(append_constant name text)
  string(HEX "${text}" hex)
  string(REGEX REPLACE ".." "'\\\\x\\0'," characters "${hex}")
  string(APPEND source "static const char ${name}Text[] = {${characters}0};\n"
    "extern const char* const ${name} = ${name}Text;\n")
  set(source "${source}" PARENT_SCOPE)
endfunction()

string(FIND "${page}" "{{data}}" at)
string(SUBSTRING "${page}" 0 ${at} head)
string(SUBSTRING "${page}" ${at} -1 tail)
string(REPLACE "{{data}}" "" tail "${tail}")
append_constant(kPageHead "${head}")
append_constant(kPageTail "${tail}")
file(WRITE ${OUTPUT} "namespace loopwright::report {\n${source}}\n")
