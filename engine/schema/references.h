#pragma once

// Foreign keys, from samples of the columns' hashes. Containment alone says little of integers, since every table is
// numbered from 1. So names count too, and how evenly a column's values spread over the key (Zhang et al., 2010).

#include "engine/base/budget.h"
#include "engine/schema/names.h"
#include "engine/sets/hash_sample.h"
#include "engine/values/types.h"

namespace synopsis::core {

struct SchemaColumn {
  std::string table;
  std::string name;
  double distinct = 0;
  bool unique = false;  ///< It has no NULL, and no repeat was seen.
  Kinds kinds = 0;
  HashSample sample{};  ///< Only its hashes and threshold are read.
};

struct Reference {
  uint32_t from = 0;
  uint32_t to = 0;
};

/// The hashes that the samples of two columns share.
using SharedHashes = std::function<double(uint32_t, uint32_t)>;

/// At most one for each column. A table's columns are together, in their order.
std::vector<Reference> find_references(std::span<const SchemaColumn> columns, const SharedHashes& shared, uint64_t seed,
                                       const Budget& budget);

/// One for each column.
std::vector<ColumnName> names_of(std::span<const SchemaColumn> columns);

}  // namespace synopsis::core
