#pragma once

#include <openssl/types.h>

#include <memory>

#include "engine/base/budget.h"
#include "engine/base/forks.h"
#include "server/address.h"
#include "server/native/frames.h"

namespace synopsis::core {

/// A client's TLS settings: the certificates to trust, from a file or from the system.
std::shared_ptr<SSL_CTX> make_client_tls(const std::string& ca_file);

/// A client's connection. Whenever it waits it checks a budget, so that it can time out or be cancelled. After any
/// failure it must be thrown away.
class Channel {
 public:
  /// With `tls`, the server's certificate must be valid for the address's host.
  Channel(const Address& address, SSL_CTX* tls, const Budget& budget, uint64_t most_response_bytes = uint64_t{4} << 30);

  void send(std::string_view frame, const Budget& budget = {});
  std::string receive(const Budget& budget);
  /// Whether the server has closed this idle connection.
  bool closed() const;

 private:
  void connect(const Address& address, const Budget& budget);
  void start_tls(const Address& address, SSL_CTX* context, const Budget& budget);
  void send_raw(std::string_view bytes, const Budget& budget);
  std::string_view receive_raw(const Budget& budget);
  void flush_tls(const Budget& budget);
  void feed_tls(const Budget& budget);

  std::string name_;
  uint64_t most_response_bytes_;
  Descriptor socket_;
  std::unique_ptr<SSL, void (*)(SSL*)> tls_{nullptr, nullptr};
  FrameReader frames_;
  std::string chunk_ = std::string(65536, '\0');
};

}  // namespace synopsis::core
