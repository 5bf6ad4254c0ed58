#pragma once

#include "query/backend.h"
#include "server/metrics.h"
#include "synopsis/server.h"

namespace synopsis::core {

enum class Access { none, read, write };

/// Each has threads of its own, so that requests of one kind never wait for those of another.
enum class Lane {
  prompt,  ///< Takes no time.
  query,
  slow,  ///< May wait for the disk or for a writer.
};

/// What the service remembers about one connection. One thread uses it at a time.
struct Session {
  std::string peer;
  Access access = Access::none;
  PageSource backup{};
  bool hang_up = false;          ///< Close once the response is sent.
  std::function<bool()> left{};  ///< Whether the client has gone, so that a query need not be finished.
};

/// Answers request frames with response frames. It knows nothing of sockets. Safe to share between threads.
class Service {
 public:
  Service(std::shared_ptr<Backend> backend, ServerOptions options);

  const ServerOptions& options() const { return options_; }
  Metrics& metrics() { return metrics_; }

  Session open_session(std::string peer) const;
  /// Until it has shown a token, a client may send only a greeting.
  uint64_t frame_limit(const Session& session) const;

  static Lane lane_of(const std::string& frame);
  std::string respond(Session& session, const std::string& frame);
  /// The response for a fault of the connection itself.
  std::string refuse(const Session& session, const Error& error);

 private:
  friend class Call;
  void log(const Session& session, std::string_view text);

  std::shared_ptr<Backend> backend_;
  ServerOptions options_;
  Metrics metrics_;
  std::mutex log_mutex_;
};

}  // namespace synopsis::core
