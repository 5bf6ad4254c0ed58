#pragma once

#include <array>
#include <atomic>
#include <map>
#include <mutex>
#include <string_view>
#include <vector>

#include "synopsis/result.h"

namespace synopsis::core {

/// A server's counts and latencies since it started. Safe to share between threads.
class Metrics {
 public:
  /// The operation's name must outlive this.
  void record(std::string_view operation, double seconds, bool failed);
  std::vector<Metric> report() const;

  std::atomic<uint64_t> most_connections = 0;  ///< As far as the options and the limit on open files allow.
  std::atomic<int64_t> open_connections = 0;
  std::atomic<int64_t> accepted_connections = 0;
  std::atomic<int64_t> refused_connections = 0;

 private:
  struct Operation {
    double count = 0;
    double failures = 0;
    double seconds = 0;
    std::array<uint64_t, 128> histogram{};  ///< Four buckets for each doubling from a microsecond up.
  };

  mutable std::mutex mutex_;
  std::map<std::string_view, Operation> operations_;
};

}  // namespace synopsis::core
