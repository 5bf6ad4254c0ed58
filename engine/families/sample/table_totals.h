#pragma once

// Totals over one table. Each part gives the ratio estimator: the weighted mean of the values, times its known rows.

#include "engine/families/sample/sampled_table.h"

namespace synopsis::core {

/// Works out once what all totals share, so that each costs only its own rows.
class TableTotals {
 public:
  /// The table must outlive it.
  explicit TableTotals(const SampledTable& table);

  Total total(const SampledRows& rows) const;

 private:
  /// Rows that share a key come into the sample together, so their residuals add up before they are squared.
  struct Cluster {
    double weight = 0;
    double unsampled = 0;  ///< One less the chance of its key.
  };
  struct Design {
    double weight = 0;                   ///< Of all sampled rows.
    double typical_weight = 0;           ///< Of one.
    double spread = 0;                   ///< The variance of `weight`.
    std::vector<double> own_factor{};    ///< For each row, the part of its variance that no cluster accounts for.
    std::vector<uint32_t> cluster_of{};  ///< For each row and key column; 0 for none.
    std::vector<Cluster> clusters{};
  };

  static Design design_of(const SampledPart& part);
  void add_part(std::span<const SampledRow> rows, Total& total) const;

  const SampledTable& table_;
  std::vector<Design> designs_;
  Total nothing_;  ///< The total of no rows.
  mutable std::vector<double> by_cluster_;
};

/// The rows of one table, from their total.
Estimate estimate_filtered_rows(const SampledTable& table, const Total& total, double confidence);

}  // namespace synopsis::core
