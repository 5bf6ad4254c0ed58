#pragma once

// The server's side of SCRAM-SHA-256 (RFC 5802 and 7677), without channel binding. A token is the password.

#include <map>

#include "server/service.h"

namespace synopsis::core::postgres {

std::string random_bytes(size_t count);

/// What is derived from the tokens. They share one salt, so that a client's proof can be held against each.
class ScramKeys {
 public:
  explicit ScramKeys(const ServerOptions& options);

 private:
  friend class ScramExchange;
  struct Keys {
    std::string stored;
    std::string server;
  };

  std::string salt_;
  std::map<std::string, Keys> by_token_;
};

class ScramExchange {
 public:
  /// The keys must outlive it.
  ScramExchange(const ScramKeys& keys, std::string_view client_first);

  const std::string& server_first() const { return server_first_; }
  /// The server's last message, if the client's proves that it knows this token. Throws if that is malformed.
  std::optional<std::string> server_final(std::string_view client_final, const std::string& token) const;

 private:
  const ScramKeys& keys_;
  std::string header_;
  std::string client_first_;  ///< Without the header.
  std::string nonce_;
  std::string server_first_;
};

}  // namespace synopsis::core::postgres
