#pragma once

#include <unordered_map>

#include "query/expression/cell.h"

namespace synopsis::core {

/// A figure for each group. Without groups, `elsewhere` is the one figure.
struct Breakdown {
  struct Group {
    std::vector<Datum> key;
    Cell cell;
    bool rare = false;  ///< Of a count of rows: it was sampled by luck, and stands for others that were not.
  };
  std::unordered_map<uint64_t, Group> groups{};  ///< By `group_identity`.
  Cell elsewhere{};                              ///< For any group that is not listed.
  double unseen = 0;           ///< Of a count of rows: how many groups may have rows and not be listed.
  bool of_projection = false;  ///< It counts tuples out of a tracked join, and `unseen` holds for it too.

  const Cell& at(uint64_t identity) const;
};

/// Extends the identity of a group by that of one more of its values. It starts at 0, and is never 0 after.
uint64_t extend_group(uint64_t group, uint64_t value);
uint64_t group_identity(std::span<const Datum> key, uint64_t seed);

/// As SUM does: a NULL adds nothing.
Cell sum_of(const Cell& a, const Cell& b);

/// Group by group, over all that either lists.
Breakdown combine(Breakdown a, const Breakdown& b, const std::function<Cell(const Cell&, const Cell&)>& combined);
Breakdown transform(Breakdown breakdown, const std::function<Cell(const Cell&)>& transformed);
/// The first one's figures, with intervals that cover the second's.
Cell widen(const Cell& likely, const Cell& possible, const std::string& note);
Breakdown widen(Breakdown likely, const Breakdown& possible, const std::string& note);

}  // namespace synopsis::core
