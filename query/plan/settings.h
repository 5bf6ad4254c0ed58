#pragma once

// The parts of a statement that are the same before and after binding.

#include <optional>

#include "engine/family/spec.h"

namespace synopsis::core {

enum class StatementKind {
  query,
  explain,
  describe,
  show_tables,
  save,
  track,
  untrack,
  create_table,
  alter_table,
  drop_table,
  drop_set
};

inline bool changes_warehouse(StatementKind kind) { return kind >= StatementKind::save; }

/// What `with (...)` may say.
struct Settings {
  Params params{};
  uint32_t hashes = 0;
  bool subjoins = false;
  bool full_detail = false;
  double error = 0;  ///< If not 0, `params.size` follows from it.
  double confidence = 0.95;
  std::vector<std::string> given{};  ///< The names that were set.
};

struct ColumnDeclaration {
  std::string name;
  std::optional<Type> type{};
  bool key = false;
  bool filter = false;
};

}  // namespace synopsis::core
