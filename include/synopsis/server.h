#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "synopsis/export.h"
#include "synopsis/warehouse.h"

namespace synopsis {

struct ServerOptions {
  /// Port 0 picks a free one. An address other than loopback needs a token.
  std::string listen = "127.0.0.1:7433";
  std::string token{};       ///< Grants reads and writes.
  std::string read_token{};  ///< Grants reads only. With neither token set, every client may write.
  std::string tls_cert{};    ///< PEM files; with both set, the server speaks TLS only.
  std::string tls_key{};
  unsigned threads = 0;  ///< Workers; 0 for the number of cores plus two.

  uint32_t max_connections = 4096;
  uint64_t max_frame_bytes = uint64_t{256} << 20;
  uint64_t max_buffered_bytes = uint64_t{1} << 30;  ///< Requests and responses held for all clients together.
  uint64_t max_query_bytes = uint64_t{1} << 30;     ///< Synopses that one answer may hold at once.
  std::chrono::milliseconds max_query_time = std::chrono::seconds(30);
  std::chrono::milliseconds max_idle_time = std::chrono::minutes(5);

  /// Receives one line for each write and each failure, from one thread at a time.
  std::function<void(const std::string&)> log{};

  /// Where to speak PostgreSQL's protocol too, as host:port, under the same rules. A token is the password there.
  std::string postgres{};
};

/// Serves a local warehouse on threads of its own, from construction until `stop` or destruction. The handle stays
/// usable beside it.
class SYNOPSIS_API Server {
 public:
  Server(const Warehouse& warehouse, const ServerOptions& options);
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;
  ~Server();

  /// What clients pass to Warehouse::open, such as "tcp://127.0.0.1:7433".
  const std::string& address() const { return address_; }
  /// Such as "postgresql://127.0.0.1:5433", or empty.
  const std::string& postgres_address() const { return postgres_address_; }

  /// Stops accepting, answers the requests already received, and closes every connection.
  void stop();

 private:
  struct State;
  std::unique_ptr<State> state_;
  std::string address_;
  std::string postgres_address_;
};

}  // namespace synopsis
