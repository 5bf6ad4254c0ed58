find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
find_package(RocksDB REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(ZLIB REQUIRED)

set(SYNOPSIS_DATA ${PROJECT_SOURCE_DIR}/../shared/data CACHE PATH "Public data sets; the tests that need them are skipped without")

file(GLOB sources CONFIGURE_DEPENDS support/*.cc engine/*.cc storage/*.cc query/*.cc server/*.cc tools/*.cc)
add_executable(synopsis_tests ${sources})
synopsis_settings(synopsis_tests)
target_compile_options(synopsis_tests PRIVATE -O0)  # Test macros are slow to optimise, and the work is in the library.
if(SYNOPSIS_PRECOMPILE)
  target_precompile_headers(synopsis_tests PRIVATE <gmock/gmock.h> <random>)
endif()
target_link_libraries(synopsis_tests PRIVATE synopsis_load GTest::gtest_main GTest::gmock rapidcheck RocksDB::rocksdb-shared
                                             OpenSSL::Crypto ZLIB::ZLIB PkgConfig::synopsis_zstd Boost::boost)
set_source_files_properties(support/support.cc PROPERTIES COMPILE_DEFINITIONS
  "SYNOPSIS_TESTS=\"${CMAKE_CURRENT_SOURCE_DIR}\";SYNOPSIS_DATA=\"${SYNOPSIS_DATA}\";SYNOPSIS_BINARY=\"${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/synopsis\"")
add_dependencies(synopsis_tests synopsis_cli)

include(GoogleTest)
gtest_discover_tests(synopsis_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES PROPERTIES TIMEOUT 900)

add_test(NAME Package.FindPackage COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/package/run installed ${PROJECT_BINARY_DIR})
add_test(NAME Package.FetchContent COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/package/run fetched ${PROJECT_SOURCE_DIR})
set_tests_properties(Package.FindPackage PROPERTIES LABELS package)
set_tests_properties(Package.FetchContent PROPERTIES LABELS "package;slow" PROCESSORS 2 SKIP_RETURN_CODE 77 TIMEOUT 1500)
