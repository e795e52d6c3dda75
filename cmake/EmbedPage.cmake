# cmake -DFOLDER=... -DCHART_JS=... -DOUTPUT=... -P EmbedPage.cmake
# Writes FOLDER/page.html as two C++ strings, split at {{data}}, with each {{file}} filled in.
cmake_minimum_required(VERSION 3.25)

file(READ ${FOLDER}/page.html page)
string(REGEX MATCHALL "{{[a-z.]+\\.[a-z]+}}" markers "${page}")
string(REPLACE "{{data}}" ")page\";\nextern const char* const kPageTail = R\"page(" page "${page}")

foreach(marker IN LISTS markers)
  string(REGEX REPLACE "[{}]" "" name ${marker})
  set(path ${FOLDER}/${name})
  if(name STREQUAL "chart.min.js")
    set(path ${CHART_JS})
  endif()
  file(READ ${path} text)
  if(text MATCHES "</script|</style|<!--|\\)page\"")
    message(FATAL_ERROR "${path} cannot be embedded, since it holds ${CMAKE_MATCH_0}")
  endif()
  if(path STREQUAL CHART_JS AND NOT text MATCHES "Chart\\.js v3\\.")
    message(FATAL_ERROR "${path} is not Chart.js 3; set LOOPWRIGHT_CHART_JS to one that is")
  endif()
  string(REPLACE ${marker} "${text}" page "${page}")
endforeach()

file(WRITE ${OUTPUT} "namespace loopwright::report {
extern const char* const kPageHead = R\"page(${page})page\";
}
")
