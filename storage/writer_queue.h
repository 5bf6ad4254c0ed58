#pragma once

#include <condition_variable>
#include <mutex>

namespace synopsis::core {

/// Counts the writers that are at work or waiting for their turn, so that those who are done can share one sync.
class WriterQueue {
 public:
  class Place {
   public:
    explicit Place(WriterQueue& queue);
    Place(const Place&) = delete;
    Place& operator=(const Place&) = delete;
    ~Place();

    /// Leaves, and waits a moment at most for the others to have left too.
    void leave_together();

   private:
    WriterQueue* queue_;  ///< Null once it has left.
  };

 private:
  std::mutex mutex_;
  std::condition_variable released_;
  size_t writers_ = 0;
  uint64_t group_ = 0;
};

}  // namespace synopsis::core
