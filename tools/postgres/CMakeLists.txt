find_program(SYNOPSIS_PG_CONFIG pg_config HINTS /usr/lib/postgresql/15/bin REQUIRED DOC "Of PostgreSQL 15")
foreach(folder includedir-server pkglibdir sharedir)
  execute_process(COMMAND ${SYNOPSIS_PG_CONFIG} --${folder} OUTPUT_VARIABLE pg_${folder} OUTPUT_STRIP_TRAILING_WHITESPACE
                  COMMAND_ERROR_IS_FATAL ANY)
endforeach()

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(pg_synopsis MODULE ${sources} bridge.cc)
synopsis_source_settings(pg_synopsis)
target_include_directories(pg_synopsis SYSTEM PRIVATE ${pg_includedir-server})
# PostgreSQL's headers rely on these.
target_compile_options(pg_synopsis PRIVATE $<$<COMPILE_LANGUAGE:C>:-fno-strict-aliasing -fwrapv>)
target_link_libraries(pg_synopsis PRIVATE synopsis_client_objects)
# PostgreSQL loads modules into one namespace, so all else is hidden.
target_link_options(pg_synopsis PRIVATE -Wl,--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
set_target_properties(pg_synopsis PROPERTIES PREFIX "" C_STANDARD 11 DISABLE_PRECOMPILE_HEADERS ON
                                             LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/postgres)

install(TARGETS pg_synopsis LIBRARY DESTINATION ${pg_pkglibdir} COMPONENT postgres EXCLUDE_FROM_ALL)
install(FILES pg_synopsis.control pg_synopsis--1.sql DESTINATION ${pg_sharedir}/extension COMPONENT postgres EXCLUDE_FROM_ALL)
