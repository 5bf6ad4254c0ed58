#pragma once

#include <cstddef>
#include <functional>
#include <thread>
#include <vector>

namespace synopsis::core {

/// The cores that this process may use.
unsigned available_cores();

/// Starts a thread for work that gets done without it too, unless the system has none to give.
void add_helper(std::vector<std::jthread>& helpers, std::function<void()> work);

/// Whether `parallel_for` started this thread. Such a one must not call back into the library's user.
bool on_helper_thread();

/// Runs `work(0)` to `work(count - 1)` on up to `threads` threads, the caller's among them. If any throws, no more are
/// started and the exception of the lowest index is rethrown.
void parallel_for(size_t count, unsigned threads, const std::function<void(size_t)>& work);

}  // namespace synopsis::core
