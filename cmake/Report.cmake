# Builds the report's page, with Chart.js in it, into the module lw_report.

find_file(LOOPWRIGHT_CHART_JS chart.min.js PATH_SUFFIXES share/javascript/chart.js REQUIRED
  DOC "chart.min.js of Chart.js 3.9; Debian has it in libjs-chart.js")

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
