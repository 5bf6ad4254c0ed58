#pragma once

// The columns that a clause can name.

#include <set>

#include "query/plan/plan.h"

namespace synopsis::core {

using NamedColumns = std::vector<Plan::Output>;

/// A table or a subquery in FROM.
class Relation {
 public:
  /// An `open` table may yet gain any column.
  Relation(const Scan& scan, bool open)
      : label_(scan.label),
        table_(scan.table),
        zone_(zone_alone(scan.table->time_zone)),
        relation_(scan.relation),
        open_(open) {}
  Relation(std::string label, NamedColumns columns) : label_(std::move(label)), columns_(std::move(columns)) {}

  const std::string& label() const { return label_; }
  /// Null for a subquery.
  const TablePtr& table() const { return table_; }
  NamedColumns columns() const;
  /// The value is null if there is no such column.
  Plan::Output find(std::string_view name) const;
  /// Throws, with the nearest name, if there is none.
  Plan::Output require(std::string_view name) const;
  bool open() const { return open_; }

 private:
  Plan::Output stored(const ColumnInfo& column, size_t index) const;

  std::string label_;
  TablePtr table_;
  ConventionsPtr zone_;
  uint32_t relation_ = 0;
  bool open_ = false;
  mutable NamedColumns columns_;  ///< Of a subquery; of an open table, those that were asked for.
};

class Scope {
 public:
  /// `outer` is the scope of the enclosing query, if this is a subquery in one of its expressions.
  explicit Scope(const Scope* outer = nullptr) : outer_(outer) {}

  const Scope* outer() const { return outer_; }
  size_t size() const { return relations_.size(); }
  const Relation& relation(size_t index) const { return relations_[index]; }
  void add(Relation relation);
  /// After USING: the name stands for one column, in place of those of the first `relations`.
  void merge(Plan::Output column, size_t relations);

  /// Looks among the first `relations`. The value is null if nothing there has the name; an ambiguous one is refused.
  Plan::Output find(std::span<const std::string> parts, size_t relations = SIZE_MAX) const;
  /// For a name that `find` did not find: the column of an open table, or else the error.
  Plan::Output require(std::span<const std::string> parts) const;
  /// What `*` or `t.*` stands for.
  NamedColumns star(std::span<const std::string> qualifier) const;

 private:
  struct Merged {
    Plan::Output column;
    size_t relations = 0;
  };
  const Relation* qualified(std::string_view name, size_t relations) const;
  const Merged* merged(std::string_view name, size_t relations) const;
  [[noreturn]] void fail_on_qualifier(std::string_view name) const;

  const Scope* outer_;
  std::vector<Relation> relations_;
  std::vector<Merged> merged_;
};

}  // namespace synopsis::core
