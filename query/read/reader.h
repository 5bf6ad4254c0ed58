#pragma once

#include "query/read/selections.h"
#include "query/read/synopses.h"

namespace synopsis::core {

/// One answer's access to a snapshot.
struct Reader {
  Reader(const Snapshot& snapshot, Cache& shared, Budget& limits, Variables variables = {})
      : catalog(snapshot.catalog()),
        cache(shared),
        budget(limits),
        selections(snapshot, shared, limits, std::move(variables)),
        synopses(snapshot, shared, limits, log) {
    budget.start_answer();
  }

  const Catalog& catalog;
  Cache& cache;
  Budget& budget;
  ReadLog log;
  Selections selections;
  Synopses synopses;
};

}  // namespace synopsis::core
