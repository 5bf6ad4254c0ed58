#pragma once

// The estimator of docs/sample.md, from the weights to a total with its variance.

#include <list>

#include "engine/families/sample/estimators/imputation.h"
#include "engine/families/sample/estimators/influence.h"
#include "engine/families/sample/estimators/next_term.h"
#include "engine/stats/estimate.h"

namespace synopsis::core {

/// An estimate of the sum of some rows' values over all that they were sampled from.
struct Total {
  double value = 0;
  double variance = 0;
  double tuples = 0;           ///< The rows among the samples themselves, which are certainly there.
  double ceiling = unbounded;  ///< The most rows that there can be.
  double largest_term = 0;     ///< The largest influence of one sampled key or row.
  double tuple_weight = 1;     ///< The rows that one more sampled row would stand for.
  double next_term = 0;        ///< The same, given that some rows meet more than others.
  Fanouts fanouts{};
  Imputed imputed{};  ///< The part of the value that no sample shows.
  double copies = 1;  ///< Of the thinned tables' sampled rows, in the mean.
  /// Known sums can leave no variance, however few rows are sampled. These bound the total from below in spite of that.
  struct Uncalibrated {
    double terms = unbounded;  ///< So many equal terms would be as precise as the sampled ones alone.
    double added = 0;          ///< To the value, by the known sums.
    double most_copies = 1;    ///< Of one sampled row.
  } uncalibrated{};
  bool exact = false;
  bool multiplies_errors = false;  ///< Of several thinned tables, so that its own error is nearer to log-normal.

  /// The sampled rows that were kept each by its own chance. Equal rows are kept or lost together.
  double entries() const { return tuples / copies; }
  /// For values that are not negative, nor above `largest_value`.
  Range interval(double confidence, double largest_value = 1) const;
};

/// Totals over the rows of a join, of one table or more. A joined row's value is the product of its parts'. It works
/// out once what all totals share, so that each costs only its own rows. Several threads may take totals at once.
class JoinTotals {
 public:
  /// `rows` are all that pass the query's conditions; later totals are over some of them. The join and the budget must
  /// outlive it.
  JoinTotals(const SampledJoin& join, const JoinRows& rows, const DesignSource& designs, const Budget& budget);
  JoinTotals(const JoinTotals&) = delete;
  JoinTotals& operator=(const JoinTotals&) = delete;

  const SampledJoin& join() const { return join_; }
  const JoinDesign& design() const { return *design_; }
  /// Whether the samples hold every row of the join.
  bool exact() const { return nothing_.exact; }

  /// The rows of one table that one more of its sampled rows would stand for.
  double row_weight(size_t table) const { return row_weights_[table]; }
  /// How many threads may take totals at once, without much memory for their sums.
  unsigned threads() const;

  /// No value may be negative, unless the total is exact.
  Total total(const JoinRows& rows) const;
  /// The same total with one table's equal rows as one, or those of every thinned table.
  Total without_copies(const JoinRows& rows, const Total& total, std::optional<size_t> table = {}) const;
  /// For the rows that `for_each_group` gives, where `table` is the first that has groups.
  Total part_of(const Total& whole, size_t table, const JoinRows& rows) const;
  /// For values of either sign: the weighted sum with its variance, and nothing imputed.
  Calibration::Adjusted sampled_sum(const JoinRows& rows) const;
  /// For each of a table's rows, the sampled rows of the join that it is in.
  std::vector<double> tuples(const JoinRows& rows, size_t table) const;

 private:
  /// What one total is worked out in. It is as large as the design, so it is used again.
  struct Workspace {
    JoinSums sums;
    Influences influences;
  };
  class Lease;

  void add_control(size_t table, const Margin& margin, Influences& influences);
  /// What a lone table's key looks up in the whole tables behind a group. The rows must have been passed up.
  Margin lookup_margin(size_t group, const JoinSums& sums) const;
  void use_margins(const JoinRows& rows);
  double find_usual_weight(size_t table) const;
  double weight_of_one_more(const JoinRows& rows) const;
  /// For rows that have been passed up. Returns the variance that the influences do not show.
  double find_influences(const JoinRows& rows, Workspace& space) const;
  void impute(const JoinRows& rows, const JoinSums& sums, Total& total) const;

  const SampledJoin& join_;
  const Budget& budget_;
  std::shared_ptr<const JoinDesign> design_;
  mutable std::mutex mutex_;
  mutable std::list<Workspace> idle_;
  mutable Imputation imputation_;
  Calibration calibration_;
  std::vector<double> row_weights_;
  std::vector<double> usual_weights_;  ///< The same, without the rows that a sample is known to lack.
  std::vector<size_t> repeating_;      ///< The thinned tables that have equal rows.
  double most_tuples_ = unbounded;
  Total nothing_;  ///< The total of no rows.
};

}  // namespace synopsis::core
