#pragma once

#include "server/conversation.h"

namespace synopsis::core {

/// Accepts connections and moves bytes between them and their conversations. One thread does all the I/O and never
/// blocks; requests run on workers, one at a time for each connection, so that they take effect in the order sent.
class Listener {
 public:
  /// The service must outlive the listener.
  Listener(Service& service, std::vector<Protocol> protocols);
  Listener(const Listener&) = delete;
  Listener& operator=(const Listener&) = delete;
  /// Stops accepting, answers the requests already received, and closes every connection.
  ~Listener();

  /// Where it listens for one of the protocols, as host:port.
  const std::string& address(size_t protocol) const;

 private:
  class Loop;
  class Connection;
  std::unique_ptr<Loop> loop_;
};

}  // namespace synopsis::core
