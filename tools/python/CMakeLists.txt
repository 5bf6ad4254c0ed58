find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(synopsis_python NB_SUPPRESS_WARNINGS interrupts.cc joins.cc load.cc module.cc options.cc values.cc)
synopsis_source_settings(synopsis_python)
target_link_libraries(synopsis_python PRIVATE synopsis_command)
set_target_properties(synopsis_python PROPERTIES OUTPUT_NAME _core)

if(SKBUILD)
  # So that auditwheel bundles it.
  find_package(PostgreSQL REQUIRED)
  target_link_libraries(synopsis_python PRIVATE -Wl,--push-state,--no-as-needed PostgreSQL::PostgreSQL -Wl,--pop-state)
  install(TARGETS synopsis_python LIBRARY DESTINATION synopsis)
else()
  # Makes <build>/python a folder that the package can be imported from.
  set(package ${PROJECT_BINARY_DIR}/python/synopsis)
  set_target_properties(synopsis_python PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
  file(MAKE_DIRECTORY ${package})
  file(GLOB modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/synopsis synopsis/*.py)
  foreach(module ${modules})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/synopsis/${module} ${package}/${module} SYMBOLIC)
  endforeach()
endif()
