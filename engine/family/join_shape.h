#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace synopsis::core {

/// An acyclic join. A group is a set of tables that agree on one key; tables and groups alternate in a tree.
struct JoinShape {
  size_t tables = 0;
  std::vector<std::vector<size_t>> groups;  ///< Each group's tables.

  /// The groups that a table is in, ascending.
  std::vector<size_t> groups_of(size_t table) const {
    std::vector<size_t> found;
    for (size_t group = 0; group < groups.size(); ++group) {
      if (std::count(groups[group].begin(), groups[group].end(), table) > 0) found.push_back(group);
    }
    return found;
  }
};

}  // namespace synopsis::core
