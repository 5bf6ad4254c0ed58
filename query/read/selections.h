#pragma once

#include "engine/base/budget.h"
#include "query/plan/scan.h"
#include "query/read/selection.h"

namespace synopsis::core {

/// The partitions that one answer's scans select.
class Selections {
 public:
  Selections(const Snapshot& snapshot, Cache& cache, const Budget& budget, Variables variables)
      : snapshot_(snapshot), cache_(cache), budget_(budget), variables_(std::move(variables)) {}

  const Selection& of(const Scan& scan);
  /// Counts the partitions behind a saved set. False if it was counted before.
  bool add(const SavedSet& saved) { return saved_partitions_.try_emplace(saved.name, saved.partitions).second; }

  /// The different partitions selected so far.
  uint64_t partitions() const;
  /// About items that matched nothing.
  std::vector<std::string> notes() const;

 private:
  const Snapshot& snapshot_;
  Cache& cache_;
  const Budget& budget_;
  Variables variables_;
  std::map<uint32_t, SelectionPtr> by_relation_;
  std::map<std::string, uint64_t> saved_partitions_;
};

}  // namespace synopsis::core
