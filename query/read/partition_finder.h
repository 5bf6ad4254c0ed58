#pragma once

#include "query/plan/selector.h"
#include "query/read/cache.h"
#include "storage/snapshot.h"

namespace synopsis::core {

/// A partition's record. Neighbours nearly always hold the same synopses, so they share the list.
struct PartitionRef {
  StoredPartition stored;  ///< Without its list of synopses.
  std::shared_ptr<const std::vector<uint64_t>> synopses;
  std::string key;  ///< Its natural key.

  bool has(uint64_t id) const { return std::binary_search(synopses->begin(), synopses->end(), id); }
  size_t memory() const { return sizeof *this + stored.name.size() + key.size() + 64; }
};
using PartitionPtr = std::shared_ptr<const PartitionRef>;

/// The variable of a `for each`, and the partition that it stands for.
struct Variable {
  std::string name;
  std::string value;
};

/// Finds the partitions that a selector names. It seeks in the store, so a few partitions cost the same in a table of
/// any size, and it loads the table's whole list once scanning has cost as much as that.
class PartitionFinder {
 public:
  PartitionFinder(const Snapshot& snapshot, Cache& cache, const Table& table);

  /// In natural order. Items that match nothing leave a note; a name that does not exist is an error.
  std::vector<PartitionPtr> find(const Selector& selector, const Variable* variable, std::vector<std::string>& notes);

 private:
  using Index = std::vector<PartitionPtr>;
  using Visit = std::function<bool(const PartitionPtr&)>;

  void find_item(const SelectorItem& item, const Variable* variable, std::vector<PartitionPtr>& found);
  std::optional<std::string> resolve(const Bound& bound, const Variable* variable, bool& before_first);
  PartitionPtr named(const std::string& name);
  void scan(const std::string& start, const std::string& stop, const Visit& visit, bool downwards = false);
  PartitionPtr share(StoredPartition partition);
  const Index& index();

  const Snapshot& snapshot_;
  Cache& cache_;
  const Table& table_;
  std::shared_ptr<const Index> index_;
  std::shared_ptr<const std::vector<uint64_t>> last_synopses_;
};

/// The selector in the language.
std::string to_text(const Selector& selector);

}  // namespace synopsis::core
