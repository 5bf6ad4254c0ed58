find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
pkg_check_modules(synopsis_edit REQUIRED IMPORTED_TARGET libedit)

# The Python package runs the same command.
file(GLOB sources CONFIGURE_DEPENDS *.cc)
list(FILTER sources EXCLUDE REGEX "/main\\.cc$")
add_library(synopsis_command STATIC ${sources})
synopsis_source_settings(synopsis_command)
target_link_libraries(synopsis_command PUBLIC synopsis_load PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json PkgConfig::synopsis_edit)

if(SYNOPSIS_COMMAND)
  add_executable(synopsis_cli main.cc)
  synopsis_source_settings(synopsis_cli)
  target_link_libraries(synopsis_cli PRIVATE synopsis_command)
  set_target_properties(synopsis_cli PROPERTIES OUTPUT_NAME synopsis)
  install(TARGETS synopsis_cli)
endif()
