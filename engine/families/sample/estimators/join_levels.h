#pragma once

// The size of a join in levels: each table under its conditions, then each group of tables that share a key, then the
// whole. Each level's sampled size is shrunk towards what the level below predicts if all else is independent.

#include "engine/families/sample/estimators/join_totals.h"

namespace synopsis::core {

/// A sampled total, shrunk towards a model's figure. One that is not finite is ignored.
double shrink_total(const Total& total, double model);

class JoinLevels {
 public:
  /// `rows` are those that `totals` was made with. All must outlive it. The levels are estimated side by side, so
  /// `designs` must bear several threads.
  JoinLevels(const JoinTotals& totals, const JoinRows& rows, const DesignSource& designs, const Budget& budget);
  ~JoinLevels();

  /// Of the sampled join.
  const Total& total() const { return total_; }
  /// The best estimate of the join's size.
  double size() const;
  /// Must come before `size_with` for this table, which several threads may then call.
  void prepare_for(size_t table);
  /// The size of the part of the join that has some of one table's rows. `share` is that of the table's rows
  /// which are of their kind, without conditions, if it is known.
  double size_with(size_t table, const SampledRows& rows, std::optional<double> share, const Total& total) const;

 private:
  struct Level;
  SampledJoin join_of(std::span<const size_t> tables, std::optional<size_t> group) const;
  /// Null for a level that is the whole join.
  std::unique_ptr<Level> make_level(std::vector<size_t> tables, std::optional<size_t> group) const;
  const Total& total_of(const std::unique_ptr<Level>& level) const;
  const JoinTotals& totals_of(const std::unique_ptr<Level>& level) const;
  /// The level that a table or a group needs, if any, with its total.
  void estimate_table(size_t table);
  void estimate_group(size_t group);
  void find_sizes();
  double table_size(size_t table, const Total& total) const;
  bool is_plain_group(size_t group) const;
  double plain_size(size_t group) const;
  double group_size(size_t group, const Total& total, std::span<const double> table_sizes) const;
  double joined_size(const Total& total, std::span<const double> table_sizes,
                     std::span<const double> group_sizes) const;

  const JoinTotals& totals_;
  const SampledJoin& join_;
  const JoinRows& rows_;
  const DesignSource& designs_;
  const Budget& budget_;
  std::vector<std::unique_ptr<Level>> tables_;
  std::vector<std::unique_ptr<Level>> groups_;
  Total total_;
  std::vector<double> plain_sizes_;  ///< For each group, without conditions.
  std::vector<double> table_sizes_;
  std::vector<double> group_sizes_;
};

}  // namespace synopsis::core
