#pragma once

// The rules that all protocols share: who may do what, the limits, the log and the metrics.

#include "query/backend.h"
#include "server/metrics.h"
#include "synopsis/server.h"

namespace synopsis::core {

enum class Access { none, read, write };

/// What the server remembers about one connection, in any protocol. One thread uses it at a time.
struct Session {
  std::string peer;
  Access access = Access::none;
  bool admitted = true;          ///< If not, the server has too many connections, and this one is only told so.
  bool encrypted = false;        ///< Set it to have TLS begin once the response is sent.
  bool hang_up = false;          ///< Close once the response is sent.
  std::function<bool()> left{};  ///< Whether the client has gone, so that a query need not be finished.
};

/// It knows nothing of sockets or of messages. Safe to share between threads.
class Service {
 public:
  Service(std::shared_ptr<Backend> backend, ServerOptions options);

  Backend& backend() const { return *backend_; }
  const ServerOptions& options() const { return options_; }
  Metrics& metrics() { return metrics_; }
  bool needs_token() const { return !options_.token.empty() || !options_.read_token.empty(); }
  bool needs_tls() const { return !options_.tls_cert.empty(); }

  Session open_session(std::string peer) const;
  /// Throws if the server has no room for it.
  void admit(const Session& session) const;
  /// `shows(token)` says whether the client has shown that it knows this one.
  Access access_for(const std::function<bool(const std::string&)>& shows) const;
  /// Until it has shown a token, a client may send only a greeting.
  uint64_t request_limit(const Session& session) const;
  /// It ends when the client leaves, or when `cancelled` says so.
  Budget budget(const Session& session, std::function<bool()> cancelled = {}) const;

  /// Runs statements with the session's rights, logs those that write, and refuses results that are too large to send.
  void execute(const Session& session, std::string_view statements, Execution execution,
               const std::function<void(Result)>& receive);

  /// Runs one request, counts it, and logs and returns its failure. `work` may change the operation's name, which must
  /// outlive the service.
  std::optional<Error> attempt(const Session& session, std::string_view operation,
                               const std::function<void(std::string_view& operation)>& work);
  void log(const Session& session, std::string_view text);

 private:
  std::shared_ptr<Backend> backend_;
  ServerOptions options_;
  Metrics metrics_;
  std::mutex log_mutex_;
};

/// About the bytes that it takes in memory.
size_t weight_of(const Result& result);

}  // namespace synopsis::core
