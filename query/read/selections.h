#pragma once

#include "engine/base/budget.h"
#include "query/plan/scan.h"
#include "query/read/detail.h"

namespace synopsis::core {

/// The partitions that one answer's scans select.
class Selections {
 public:
  Selections(const Snapshot& snapshot, Cache& cache, const Budget& budget, Variables variables)
      : snapshot_(snapshot), cache_(cache), budget_(budget), variables_(std::move(variables)) {}

  /// What was passed over since the detail was last set.
  struct Thinning {
    double full_cost = 0;                     ///< Of the samples that roll-ups stood for, as in `cost_of_samples`.
    uint64_t fewest_whole_rows = UINT64_MAX;  ///< In any such selection whose samples are whole.
  };

  /// In the current detail, which at first is full.
  const Selection& of(const Scan& scan);
  void read_in(Detail detail);
  Thinning thinning() const;

  /// Counts the partitions behind a saved set. False if it was counted before.
  bool add(const SavedSet& saved) { return saved_partitions_.try_emplace(saved.name, saved.partitions).second; }

  /// The different partitions selected so far.
  uint64_t partitions() const;
  /// About items that matched nothing.
  std::vector<std::string> notes() const;

 private:
  const Selection& in_full(const Scan& scan);
  const Selection& version_of(const Selection& full, Detail detail);

  const Snapshot& snapshot_;
  Cache& cache_;
  const Budget& budget_;
  Variables variables_;
  std::map<uint32_t, SelectionPtr> by_relation_;
  Detail detail_ = Detail::full;
  std::map<uint64_t, SelectionPtr> versions_;
  std::map<uint64_t, Thinning> thinned_;  ///< By the selection's key.
  std::map<std::string, uint64_t> saved_partitions_;
};

}  // namespace synopsis::core
