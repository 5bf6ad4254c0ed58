#pragma once

#include "query/read/cache.h"
#include "storage/snapshot.h"

namespace synopsis::core {

/// A snapshot's saved sets, through the cache.
class SavedSets {
 public:
  SavedSets(const Snapshot& snapshot, Cache& cache) : snapshot_(snapshot), cache_(cache) {}

  /// Null if there is none.
  std::shared_ptr<const SavedSet> find(const std::string& name) const;
  std::vector<std::string> names() const;

 private:
  const Snapshot& snapshot_;
  Cache& cache_;
};

}  // namespace synopsis::core
