#include "server/metrics.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace synopsis::core {

void Metrics::record(std::string_view operation, double seconds, bool failed) {
  const double bucket = std::ceil(4 * std::log2(std::max(seconds * 1e6, 1.0)));
  const std::lock_guard lock(mutex_);
  Operation& totals = operations_[operation];
  totals.count += 1;
  totals.failures += failed ? 1 : 0;
  totals.seconds += seconds;
  ++totals.histogram[std::min(static_cast<size_t>(bucket), totals.histogram.size() - 1)];
}

std::vector<Metric> Metrics::report() const {
  std::vector<Metric> out = {{"synopsis_connections", "", static_cast<double>(open_connections)},
                             {"synopsis_connections_total", "", static_cast<double>(accepted_connections)},
                             {"synopsis_connections_refused_total", "", static_cast<double>(refused_connections)}};
  const std::lock_guard lock(mutex_);
  const auto label = [](std::string_view operation) { return fmt::format("operation=\"{}\"", operation); };
  for (const auto& [name, totals] : operations_) out.push_back({"synopsis_requests_total", label(name), totals.count});
  for (const auto& [name, totals] : operations_)
    out.push_back({"synopsis_request_failures_total", label(name), totals.failures});
  for (const auto& [name, totals] : operations_) {
    for (const double quantile : {0.5, 0.99}) {
      size_t bucket = 0;
      for (uint64_t seen = totals.histogram[0]; static_cast<double>(seen) < quantile * totals.count;)
        seen += totals.histogram[++bucket];
      out.push_back({"synopsis_request_seconds", fmt::format("{},quantile=\"{}\"", label(name), quantile),
                     std::exp2(static_cast<double>(bucket) / 4) / 1e6});
    }
    out.push_back({"synopsis_request_seconds_sum", label(name), totals.seconds});
    out.push_back({"synopsis_request_seconds_count", label(name), totals.count});
  }
  return out;
}

}  // namespace synopsis::core
