#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <mutex>

namespace synopsis::core::postgres {

/// A cancel request comes on a connection of its own, and names a session by its secret key. Safe to share between
/// threads.
class Cancels {
 public:
  /// A session's entry, for as long as it lives.
  class Ticket {
   public:
    explicit Ticket(Cancels& all);
    Ticket(const Ticket&) = delete;
    Ticket& operator=(const Ticket&) = delete;
    ~Ticket();

    uint64_t key() const { return key_; }
    /// The key's upper half, which clients take for a process id.
    int32_t process() const { return static_cast<int32_t>(key_ >> 32); }
    bool cancelled() const { return cancelled_; }
    /// When a request arrives, since a cancel that came before it was meant for an earlier one.
    void forget() { cancelled_ = false; }

   private:
    Cancels& all_;
    uint64_t key_ = 0;
    std::atomic<bool> cancelled_ = false;
  };

  /// A key that no session has does nothing.
  void cancel(uint64_t key);

 private:
  std::mutex mutex_;
  std::map<uint64_t, std::atomic<bool>*> flags_;
};

}  // namespace synopsis::core::postgres
