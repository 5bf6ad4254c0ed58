#pragma once

// Python runs a signal's handler only when asked to. If that raises, the exception stays set, and the call that was
// cancelled because of it ends with it.

#include <chrono>

namespace synopsis::python {

/// Runs the handlers of signals that have come, and says whether the call must stop. The caller need not hold the GIL.
bool interrupted();

/// The same, for a loop that asks too often to take the GIL each time.
class Interrupts {
 public:
  bool operator()();

 private:
  static constexpr std::chrono::milliseconds interval{30};
  std::chrono::steady_clock::time_point next_ = std::chrono::steady_clock::now() + interval;
};

/// With the GIL, after a write that was made. Raising KeyboardInterrupt would say that it was not. So a Ctrl-C that
/// came too late gives a warning, and stops the next call if that follows at once, as in a loop.
void after_write();

}  // namespace synopsis::python
