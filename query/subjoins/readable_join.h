#pragma once

// The part of a planner's request that the stored synopses can answer.

#include "query/bind/script.h"
#include "query/read/reader.h"
#include "synopsis/joins.h"

namespace synopsis::core {

struct ReadableJoin {
  /// Its tables are numbered as the request's. Those that cannot be read are in no class.
  std::shared_ptr<const BoundJoin> join;
  uint32_t tables = 0;  ///< Those that can, as bits.
  /// For each table and each condition that was asked. Null for one that cannot be read.
  std::vector<Exprs> conditions{};
};

/// Fills in the tables and the obstacles of `out`. Throws only if the request itself is malformed or too large.
ReadableJoin find_readable_join(const JoinRequest& request, const BindContext& context, Reader& reader,
                                JoinEstimates& out);

}  // namespace synopsis::core
