cmake_minimum_required(VERSION 3.22)
project(synopsis VERSION 1.1.0 LANGUAGES C CXX)

option(SYNOPSIS_COMMAND "Build the synopsis command" ${PROJECT_IS_TOP_LEVEL})
option(SYNOPSIS_TESTS "Build the tests and benchmarks" OFF)
option(SYNOPSIS_FUZZERS "Build the libFuzzer targets; needs clang" OFF)
option(SYNOPSIS_PYTHON "Build the Python extension" OFF)
option(SYNOPSIS_POSTGRES "Build pg_synopsis, the extension for PostgreSQL 15" OFF)
option(SYNOPSIS_PRECOMPILE "Precompile the standard headers: faster from scratch, but it defeats ccache" OFF)
option(SYNOPSIS_WERROR "Treat warnings in the source as errors" OFF)

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
  endif()
  set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")  # Only the engine gains from -O3.
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(fmt REQUIRED)

set(SYNOPSIS_GENERATED ${PROJECT_BINARY_DIR}/generated)

# The settings that every target of the project shares.
function(synopsis_settings target)
  target_include_directories(${target} PUBLIC ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
  target_include_directories(${target} SYSTEM PUBLIC ${SYNOPSIS_GENERATED})
  # Without contraction, floating-point results do not depend on whether the CPU has fused multiply-add.
  target_compile_options(${target} PRIVATE -Wall -Wextra -ffp-contract=off)
  # gcc 12 warns falsely about std::string concatenation when it optimises.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-restrict>)
  target_link_libraries(${target} PUBLIC fmt::fmt Threads::Threads)
  if(SYNOPSIS_PRECOMPILE AND NOT target MATCHES "^fuzz_")
    target_precompile_headers(${target} PRIVATE <algorithm> <chrono> <cmath> <filesystem> <functional> <map> <memory>
                              <mutex> <optional> <set> <span> <string> <variant> <vector> <fmt/core.h>)
  endif()
endfunction()

function(synopsis_source_settings target)
  synopsis_settings(${target})
  target_compile_options(${target} PRIVATE $<$<BOOL:${SYNOPSIS_WERROR}>:-Werror>)
endfunction()

# One code folder, with all the sources in and below it, as the static library synopsis_<folder>.
function(synopsis_folder folder)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/${folder}/*.cc)
  add_library(synopsis_${folder} STATIC ${sources})
  synopsis_source_settings(synopsis_${folder})
endfunction()

# Generated code is bound to one version of Cap'n Proto, so it is made at build time.
function(synopsis_schema target schema)
  set(output ${SYNOPSIS_GENERATED}/${schema})
  add_custom_command(
    OUTPUT ${output}.h ${output}.c++
    COMMAND ${CMAKE_COMMAND} -E make_directory ${SYNOPSIS_GENERATED}
    COMMAND ${CAPNP_EXECUTABLE} compile -o${CAPNPC_CXX_EXECUTABLE}:${SYNOPSIS_GENERATED} -I${CAPNP_INCLUDE_DIRECTORY}
            --src-prefix=${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/${schema}
    DEPENDS ${PROJECT_SOURCE_DIR}/${schema}
    COMMAND_EXPAND_LISTS VERBATIM)
  target_sources(${target} PRIVATE ${output}.h ${output}.c++)
  add_custom_target(${target}_schema DEPENDS ${output}.h)
  add_dependencies(${target} ${target}_schema)
endfunction()

find_package(CapnProto REQUIRED)
find_package(Boost 1.74 REQUIRED)
add_subdirectory(engine)
add_subdirectory(storage)
add_subdirectory(query)
add_subdirectory(server)
add_subdirectory(load)

# What other projects link: one shared library that exports the public API and nothing else.
add_library(synopsis SHARED $<TARGET_OBJECTS:synopsis_engine> $<TARGET_OBJECTS:synopsis_storage>
                            $<TARGET_OBJECTS:synopsis_query> $<TARGET_OBJECTS:synopsis_server>
                            $<TARGET_OBJECTS:synopsis_load>)
add_library(synopsis::synopsis ALIAS synopsis)
target_link_libraries(synopsis PRIVATE synopsis_load)

add_library(synopsis_client SHARED $<TARGET_OBJECTS:synopsis_client_objects>)
add_library(synopsis::client ALIAS synopsis_client)
target_link_libraries(synopsis_client PRIVATE $<BUILD_INTERFACE:synopsis_client_objects>)
set_target_properties(synopsis_client PROPERTIES EXPORT_NAME client)

foreach(library synopsis synopsis_client)
  target_compile_features(${library} PUBLIC cxx_std_20)
  target_include_directories(${library} INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                                  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  set_target_properties(${library} PROPERTIES VERSION ${PROJECT_VERSION} LINKER_LANGUAGE CXX
                                              SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
endforeach()

if(SYNOPSIS_COMMAND OR SYNOPSIS_PYTHON)
  add_subdirectory(tools/cli)
endif()
if(SYNOPSIS_PYTHON)
  add_subdirectory(tools/python)
endif()
if(SYNOPSIS_POSTGRES)
  add_subdirectory(tools/postgres)
endif()
if(SYNOPSIS_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(tools/bench)
endif()
if(SYNOPSIS_FUZZERS)
  add_subdirectory(tests/fuzz)
endif()

if(NOT SKBUILD)
  set(package_directory ${CMAKE_INSTALL_LIBDIR}/cmake/synopsis)
  install(TARGETS synopsis synopsis_client EXPORT synopsis)
  install(DIRECTORY include/synopsis TYPE INCLUDE)
  install(FILES server/protocol.capnp storage/records.capnp DESTINATION ${CMAKE_INSTALL_DATADIR}/synopsis)
  install(EXPORT synopsis NAMESPACE synopsis:: FILE synopsisConfig.cmake DESTINATION ${package_directory})
  write_basic_package_version_file(synopsisConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
  install(FILES ${PROJECT_BINARY_DIR}/synopsisConfigVersion.cmake DESTINATION ${package_directory})
endif()
if(PROJECT_IS_TOP_LEVEL AND SYNOPSIS_COMMAND)
  add_subdirectory(tools/package)
endif()
