#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace synopsis::core {

/// A table with the group and the table above it, in a tree that hangs from some root.
struct JoinStep {
  size_t table = 0;
  size_t group = 0;
  size_t parent = 0;
};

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

  /// Every table but the root, each after its parent.
  std::vector<JoinStep> steps_from(size_t root) const {
    std::vector<JoinStep> steps = {{root, groups.size(), root}};
    for (size_t next = 0; next < steps.size(); ++next) {
      const JoinStep above = steps[next];
      for (const size_t group : groups_of(above.table)) {
        for (const size_t table : groups[group]) {
          if (group != above.group && table != above.table) steps.push_back({table, group, above.table});
        }
      }
    }
    return {steps.begin() + 1, steps.end()};
  }
};

}  // namespace synopsis::core
