#pragma once

#include "engine/builder/build_plan.h"
#include "engine/builder/column_encoder.h"
#include "engine/values/period.h"

namespace synopsis::core {

/// A plan and the options of one roll-in, checked.
struct Job {
  Job(const BuildPlan& build_plan, const BuildOptions& build_options, bool want_digest);

  /// The spec of a column's own AKMV, which `track` may have resized.
  Spec spec_of_column(const std::string& folded) const;
  bool keeps_column(const std::string& name) const;
  /// Whether anything reads the column.
  bool wants_column(const std::string& name) const;
  /// Whether a column that the input lacks is NULL in its rows. Rows that take others away must have all of theirs.
  bool takes_absent_as_null() const { return !options.deletion && options.weight.empty(); }
  /// The columns that the input must have, each with the reason.
  std::vector<std::pair<std::string, std::string>> required_columns() const;

  const BuildPlan& plan;
  const BuildOptions& options;
  bool digest;
  unsigned threads;
  CellRules rules;
  std::string partition_column;
  std::optional<CalendarUnit> partition_unit;
  BuildContext context;
};

/// The column that a `partition_by` names.
std::string partition_column_of(std::string_view partition_by);

/// Where a job's columns are in one schema.
struct Binding {
  static constexpr size_t absent = SIZE_MAX;

  struct Column {
    std::string name;
    size_t source = absent;  ///< Its place in the schema. An absent one is all NULL.
    Type type = Type::automatic;
    bool kept = false;      ///< It has an AKMV, and is part of a row's content.
    bool filtered = false;  ///< Filters read it, now or later.
    bool declared_filter = false;
  };
  struct Target {
    Spec spec;
    uint64_t id = 0;
    std::vector<size_t> columns{};
    size_t filter = absent;
  };

  struct Filter {
    Predicate predicate;
    uint64_t id = 0;
  };

  Binding(const Job& job, const Schema& schema);
  size_t column_index(const std::string& folded) const { return by_name.at(folded); }

  std::vector<Column> columns;
  std::map<std::string, size_t> by_name;
  std::vector<Target> targets;
  std::vector<Filter> filters;
  size_t weight_source = absent;
  size_t partition_source = absent;
  bool keeps_rows = false;
  std::vector<std::string> notes;

 private:
  void add_target(const Job& job, const Schema& schema, Spec spec);
  bool add_column(const Job& job, const Schema& schema, const std::string& folded);

  std::map<std::string, size_t> sources_;
  std::map<std::string, size_t> filter_places_;
};

/// Refuses names that lack a column which the job needs.
void require_columns(const Job& job, std::span<const std::string> names, std::string_view input_name);

}  // namespace synopsis::core
