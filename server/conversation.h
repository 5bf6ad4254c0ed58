#pragma once

#include "server/service.h"

namespace synopsis::core {

/// Each has threads of its own, so that requests of one kind never wait for those of another.
enum class Lane {
  prompt,  ///< Takes no time.
  query,
  slow,  ///< May wait for the disk or for a writer.
};

/// One connection's side of a protocol: it cuts bytes into requests, and answers each. One thread uses it at a time.
class Conversation {
 public:
  virtual ~Conversation() = default;

  virtual void append(std::string_view bytes) = 0;
  /// The bytes that have come and are in no request yet.
  virtual size_t buffered() const = 0;
  /// The bytes that it keeps for the client between requests.
  virtual size_t kept() const { return 0; }
  /// The next request, if it is all here. Throws as soon as the bytes cannot become one.
  virtual std::optional<std::string> next() = 0;

  virtual Lane lane_of(const std::string& request) const = 0;
  virtual std::string respond(const std::string& request) = 0;
  /// The last response, for a fault of the connection itself. It forgets what is buffered.
  virtual std::string refuse(const Error& error) = 0;

  /// If a client may close its sending side and still read: the byte that a response can always start with. Whether
  /// the client has left shows only once it is sent something.
  virtual std::optional<char> first_byte() const { return std::nullopt; }
  /// What follows that byte.
  virtual std::string rest_of(std::string response) const { return response; }
};

struct Protocol {
  std::string listen;
  bool starts_with_tls = true;  ///< If not, the conversation asks for it.
  /// The session outlives the conversation.
  std::function<std::unique_ptr<Conversation>(Session&)> open;
};

}  // namespace synopsis::core
