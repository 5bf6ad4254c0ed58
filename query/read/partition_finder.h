#pragma once

#include "query/plan/selector.h"
#include "query/read/cache.h"
#include "storage/snapshot.h"

namespace synopsis::core {

/// A partition's record. Neighbours nearly always hold the same synopses, so they share the list.
struct PartitionRef {
  StoredPartition stored;  ///< Without its list of synopses.
  std::shared_ptr<const std::vector<uint64_t>> synopses;
  std::string key;                               ///< Its natural key.
  std::shared_ptr<const Provenance> provenance;  ///< Never null: its name stands in for what was not stored.

  const Coverage& coverage() const { return provenance->coverage; }
  /// Whether its input had no such column, given by its folded name.
  bool is_null_in(const std::string& column) const;
  bool has(uint64_t id) const { return std::binary_search(synopses->begin(), synopses->end(), id); }
  size_t memory() const { return sizeof *this + stored.name.size() + key.size() + sizeof(Provenance) + 128; }
};
using PartitionPtr = std::shared_ptr<const PartitionRef>;

/// A variable of `for each`, and the partition or the period that it stands for.
struct Variable {
  std::string name;
  std::string value;
  bool period = false;
};
using Variables = std::vector<Variable>;

/// A partition of which only some rows are meant.
struct CutPartition {
  PartitionPtr partition;
  double share = 0;  ///< Of its time.
};

/// What a selector names. Both lists are in natural order.
struct Found {
  std::vector<PartitionPtr> whole;
  std::vector<CutPartition> cut;
  std::vector<std::string> notes;  ///< About items that match nothing.
};

/// Finds the partitions that a selector names. It seeks in the store, so a few partitions cost the same in a table of
/// any size, and it loads the table's whole list once scanning has cost as much as that.
class PartitionFinder {
 public:
  PartitionFinder(const Snapshot& snapshot, Cache& cache, const Table& table);

  /// A name that neither exists nor is a period with partitions is an error. With `names_first`, a partition's own name
  /// stands for it alone, and not for all that lies in its period.
  Found find(const Selector& selector, const Variables& variables = {}, bool names_first = false);
  /// From the first period that the selector reaches into to the last. Refuses more than may be answered.
  std::vector<Period> periods(const Selector& selector, const Variables& variables, CalendarUnit unit);

 private:
  using Index = std::vector<PartitionPtr>;
  using Visit = std::function<bool(const PartitionPtr&)>;
  using Shares = std::vector<CutPartition>;

  void find_name(const Bound& bound, const Variables& variables, bool names_first, Shares& found);
  void find_glob(const std::string& glob, Shares& found);
  void find_range(const SelectorItem& item, const Variables& variables, Shares& found);
  void find_last(const SelectorItem& item, Shares& found);
  /// The time that `last` with a unit means, unless no partition has a place in the calendar.
  std::optional<Span> last_window(const SelectorItem& item);
  std::optional<Span> window_of(const SelectorItem& item, const Variables& variables);
  /// Visits every partition that overlaps the window, and some of them twice.
  void scan_calendar(const Span& window, const Visit& visit);
  const Variable& variable_of(const Bound& bound, const Variables& variables) const;
  std::optional<std::string> resolve(const Bound& bound, const Variables& variables, bool& before_first);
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

}  // namespace synopsis::core
