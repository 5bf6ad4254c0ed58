#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace synopsis::core {

/// Throws ErrorCode::io if the system has no thread to give.
std::thread start_thread(std::function<void()> work);

/// Threads that take jobs in the order given. All start at once, so running out of them is an error here and not later.
class WorkerPool {
 public:
  explicit WorkerPool(unsigned threads);
  WorkerPool(const WorkerPool&) = delete;
  WorkerPool& operator=(const WorkerPool&) = delete;
  ~WorkerPool() { finish(); }

  /// The job must not throw.
  void post(std::function<void()> job);
  /// Waits for all the jobs, and ends the threads.
  void finish();

 private:
  void work();

  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<std::function<void()>> jobs_;
  bool finishing_ = false;
  std::vector<std::thread> threads_;
};

}  // namespace synopsis::core
