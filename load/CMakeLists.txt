find_package(PostgreSQL REQUIRED)

synopsis_folder(load)
# libpq is opened when it is first needed, since loading it and its dependencies would slow every start.
target_include_directories(synopsis_load SYSTEM PRIVATE ${PostgreSQL_INCLUDE_DIRS})
target_link_libraries(synopsis_load PUBLIC synopsis_server PRIVATE ${CMAKE_DL_LIBS})
