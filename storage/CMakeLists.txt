find_package(RocksDB REQUIRED)

synopsis_folder(storage)
synopsis_schema(synopsis_storage storage/records.capnp)
target_link_libraries(synopsis_storage PUBLIC synopsis_engine CapnProto::capnp PRIVATE RocksDB::rocksdb-shared)
