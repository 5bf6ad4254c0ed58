#pragma once

#include "server/service.h"

namespace synopsis::core {

/// Accepts connections and moves frames between them and the service. One thread does all the I/O and never blocks;
/// requests run on workers, one at a time for each connection, so that they take effect in the order sent.
class Listener {
 public:
  /// The service must outlive the listener.
  explicit Listener(Service& service);
  Listener(const Listener&) = delete;
  Listener& operator=(const Listener&) = delete;
  /// Stops accepting, answers the requests already received, and closes every connection.
  ~Listener();

  const std::string& address() const;

 private:
  class Loop;
  class Connection;
  std::unique_ptr<Loop> loop_;
};

}  // namespace synopsis::core
