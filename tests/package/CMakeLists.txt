# A project of its own, which uses synopsis as any other would.
cmake_minimum_required(VERSION 3.22)
project(consumer CXX)

if(SYNOPSIS_URL)
  include(FetchContent)
  FetchContent_Declare(synopsis GIT_REPOSITORY ${SYNOPSIS_URL} GIT_TAG ${SYNOPSIS_TAG})
  FetchContent_MakeAvailable(synopsis)
else()
  find_package(synopsis 1.0 REQUIRED)
endif()

add_executable(consumer main.cc)
target_link_libraries(consumer PRIVATE synopsis::synopsis)
add_executable(manual manual.cc)
target_link_libraries(manual PRIVATE synopsis::synopsis)
