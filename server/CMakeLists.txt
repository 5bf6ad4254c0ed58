find_package(OpenSSL REQUIRED)

synopsis_folder(server)
synopsis_schema(synopsis_server server/protocol.capnp)
target_link_libraries(synopsis_server PUBLIC synopsis_query PRIVATE Boost::boost OpenSSL::SSL)
# Asio 1.74 does not compile as C++20 with its coroutines on.
target_compile_definitions(synopsis_server PRIVATE BOOST_ASIO_DISABLE_CO_AWAIT)
set_source_files_properties(warehouse.cc PROPERTIES COMPILE_DEFINITIONS SYNOPSIS_VERSION="${PROJECT_VERSION}")

# JoinClient alone, for programs that must link neither RocksDB nor FFTW.
set(client_base fail.cc forks.cc parallel.cc phrase.cc text.cc)
list(TRANSFORM client_base PREPEND ${PROJECT_SOURCE_DIR}/engine/base/)
add_library(synopsis_client_objects OBJECT ${client_base} address.cc wording.cc client/channel.cc client/exchange.cc
            client/join_client.cc native/frames.cc native/wire_errors.cc native/wire_joins.cc
            ${SYNOPSIS_GENERATED}/server/protocol.capnp.c++)
set_source_files_properties(${SYNOPSIS_GENERATED}/server/protocol.capnp.c++ PROPERTIES GENERATED ON)
add_dependencies(synopsis_client_objects synopsis_server_schema)
synopsis_source_settings(synopsis_client_objects)
target_link_libraries(synopsis_client_objects PUBLIC CapnProto::capnp OpenSSL::SSL)
