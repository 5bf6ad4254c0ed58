find_package(hwy REQUIRED)
find_package(simdjson REQUIRED)
find_package(FastFloat REQUIRED)
find_package(ZLIB REQUIRED)
find_library(SYNOPSIS_CCTZ cctz REQUIRED)
pkg_check_modules(synopsis_zstd REQUIRED IMPORTED_TARGET GLOBAL libzstd)
pkg_check_modules(synopsis_fftw REQUIRED IMPORTED_TARGET GLOBAL fftw3)

synopsis_folder(engine)
target_link_libraries(synopsis_engine PRIVATE Boost::boost hwy::hwy simdjson::simdjson FastFloat::fast_float ZLIB::ZLIB
                                              PkgConfig::synopsis_zstd PkgConfig::synopsis_fftw ${SYNOPSIS_CCTZ})
target_compile_options(synopsis_engine PRIVATE $<$<CONFIG:Release>:-O3>)
# The SSE targets are slower than plain code at 64-bit multiplication.
target_compile_definitions(synopsis_engine PRIVATE "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SSE4|HWY_AVX3_DL)")
# The compiler's own vectorising of these loops makes them up to twice as slow.
set_source_files_properties(kernels/hash_kernels.cc families/count_sketch/counters.cc PROPERTIES COMPILE_OPTIONS -fno-tree-vectorize)
# Without optimisation, gcc refuses Highway's AVX-512 shifts.
set_property(SOURCE kernels/hash_kernels.cc APPEND PROPERTY COMPILE_OPTIONS $<$<NOT:$<CONFIG:Release,Sanitized>>:-O2>)
