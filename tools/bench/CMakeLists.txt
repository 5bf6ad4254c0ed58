find_package(benchmark REQUIRED)
find_package(OpenSSL REQUIRED)

# The measurements that need the engine's own interfaces. The driver in this folder runs them.
foreach(name kernels accuracy load)
  add_executable(bench_${name} ${name}.cc)
  synopsis_source_settings(bench_${name})
  target_link_libraries(bench_${name} PRIVATE synopsis_server)
endforeach()
target_link_libraries(bench_kernels PRIVATE benchmark::benchmark)
target_compile_options(bench_kernels PRIVATE -O3)
target_link_libraries(bench_accuracy PRIVATE OpenSSL::Crypto)
