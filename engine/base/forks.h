#pragma once

// A forked child has its parent's objects but none of its threads, and it shares its parent's locks and connections. So
// whatever owns one of those remembers its process, and in any other is left alone: neither used nor destroyed.

#include <cstdint>
#include <memory>
#include <mutex>

namespace synopsis::core {

/// The process in which this was made.
class Process {
 public:
  Process();
  /// Whether the caller is a forked child of that process.
  bool inherited() const;

 private:
  uint64_t generation_;
};

/// A lock that is never held at the moment of a fork. It is one for the whole process, so hold it for an instant only.
std::unique_lock<std::mutex> lock_against_forks();

/// Keeps an inherited object for ever, so that its destructor does not run.
void leave_alone(std::shared_ptr<void> inherited);

/// An open file, directory or socket, which may hold an advisory lock. A forked child gets no share in it.
class Descriptor {
 public:
  explicit Descriptor(int number = -1);
  Descriptor(Descriptor&& other) noexcept;
  Descriptor& operator=(Descriptor&& other) noexcept;
  ~Descriptor();

  int number() const { return number_; }
  explicit operator bool() const { return number_ >= 0; }

 private:
  int number_;
  Process process_;
};

}  // namespace synopsis::core
