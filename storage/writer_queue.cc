#include "storage/writer_queue.h"

#include <utility>

namespace synopsis::core {
namespace {

/// Room for a dozen small writes on a fast disk, and less than one sync of a slow one.
constexpr auto longest_wait = std::chrono::milliseconds(3);

}  // namespace

WriterQueue::Place::Place(WriterQueue& queue) : queue_(&queue) {
  const std::lock_guard lock(queue.mutex_);
  ++queue.writers_;
}

WriterQueue::Place::~Place() {
  if (queue_ == nullptr) return;
  const std::lock_guard lock(queue_->mutex_);
  --queue_->writers_;
}

// The group goes while one writer is still at work, so that the database is not idle during its sync.
void WriterQueue::Place::leave_together() {
  WriterQueue& queue = *std::exchange(queue_, nullptr);
  std::unique_lock lock(queue.mutex_);
  const uint64_t group = queue.group_;
  if (--queue.writers_ > 2 && queue.released_.wait_for(lock, longest_wait, [&] { return queue.group_ != group; }))
    return;
  ++queue.group_;
  queue.released_.notify_all();
}

}  // namespace synopsis::core
