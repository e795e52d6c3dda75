# Builds the report's page, with Chart.js in it, into the module lw_report.

find_file(LOOPWRIGHT_CHART_JS chart.min.js PATH_SUFFIXES share/javascript/chart.js
  PATHS /usr NO_CMAKE_FIND_ROOT_PATH DOC "chart.min.js of Chart.js 3.9")
# Neither vcpkg nor Homebrew carries it.
if(NOT LOOPWRIGHT_CHART_JS)
  set(archive ${PROJECT_BINARY_DIR}/chart.js-3.9.1.tgz)
  find_program(LOOPWRIGHT_NPM NAMES npm.cmd npm)
  if(LOOPWRIGHT_NPM)
    execute_process(COMMAND ${LOOPWRIGHT_NPM} pack --silent chart.js@3.9.1
      WORKING_DIRECTORY ${PROJECT_BINARY_DIR} OUTPUT_QUIET)
  endif()
  if(NOT EXISTS ${archive})
    message(FATAL_ERROR "The report needs Chart.js 3.9. Install libjs-chart.js, or npm so that it "
      "can be fetched, or set LOOPWRIGHT_CHART_JS to its chart.min.js.")
  endif()
  file(SHA256 ${archive} digest)
  if(NOT digest STREQUAL "111e0751796f087a51e94dfed910ccfb1278fd30e584a6e48514dba9ae7e72c6")
    message(FATAL_ERROR "${archive} is not the published Chart.js 3.9.1")
  endif()
  file(ARCHIVE_EXTRACT INPUT ${archive} DESTINATION ${PROJECT_BINARY_DIR}/chart.js)
  set_property(CACHE LOOPWRIGHT_CHART_JS
    PROPERTY VALUE ${PROJECT_BINARY_DIR}/chart.js/package/dist/chart.min.js)
endif()

set(page_folder ${PROJECT_SOURCE_DIR}/src/report/page)
set(page_source ${PROJECT_BINARY_DIR}/report_page.cpp)
file(GLOB page_files CONFIGURE_DEPENDS ${page_folder}/*)
add_custom_command(OUTPUT ${page_source}
  COMMAND ${CMAKE_COMMAND} -DFOLDER=${page_folder} -DCHART_JS=${LOOPWRIGHT_CHART_JS}
    -DOUTPUT=${page_source} -P ${CMAKE_CURRENT_LIST_DIR}/EmbedPage.cmake
  DEPENDS ${page_files} ${LOOPWRIGHT_CHART_JS} ${CMAKE_CURRENT_LIST_DIR}/EmbedPage.cmake
  COMMENT "Embedding the report's page"
  VERBATIM)
target_sources(lw_report PRIVATE ${page_source})
