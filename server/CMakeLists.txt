find_package(OpenSSL REQUIRED)

synopsis_folder(server)
synopsis_schema(synopsis_server server/protocol.capnp)
target_link_libraries(synopsis_server PUBLIC synopsis_query PRIVATE Boost::boost OpenSSL::SSL)
# Asio 1.74 does not compile as C++20 with its coroutines on.
target_compile_definitions(synopsis_server PRIVATE BOOST_ASIO_DISABLE_CO_AWAIT)
set_source_files_properties(warehouse.cc PROPERTIES COMPILE_DEFINITIONS SYNOPSIS_VERSION="${PROJECT_VERSION}")
