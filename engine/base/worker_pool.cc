#include "engine/base/worker_pool.h"

#include <system_error>

#include "engine/base/fail.h"

namespace synopsis::core {

std::thread start_thread(std::function<void()> work) {
  try {
    return std::thread(std::move(work));
  } catch (const std::system_error& error) {
    fail(ErrorCode::io, "cannot start a thread: {}; check the limits on processes and memory", error.code().message());
  }
}

WorkerPool::WorkerPool(unsigned threads) {
  threads_.reserve(threads);
  try {
    while (threads_.size() < threads) threads_.push_back(start_thread([this] { work(); }));
  } catch (...) {
    finish();
    throw;
  }
}

void WorkerPool::post(std::function<void()> job) {
  {
    const std::lock_guard lock(mutex_);
    jobs_.push_back(std::move(job));
  }
  changed_.notify_one();
}

void WorkerPool::finish() {
  {
    const std::lock_guard lock(mutex_);
    finishing_ = true;
  }
  changed_.notify_all();
  for (std::thread& thread : threads_) thread.join();
  threads_.clear();
}

void WorkerPool::work() {
  while (true) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] { return finishing_ || !jobs_.empty(); });
    if (jobs_.empty()) return;
    const std::function<void()> job = std::move(jobs_.front());
    jobs_.pop_front();
    lock.unlock();
    job();
  }
}

}  // namespace synopsis::core
