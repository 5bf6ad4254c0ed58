#pragma once

// Weights take the random numbers of a joined row's parts to be independent. They are not where a row meets itself or
// its double, or where one value stands in two keys. Such a joined row is sampled more often than its weight says.

#include "engine/families/sample/estimators/influence.h"
#include "engine/families/sample/estimators/join_sums.h"

namespace synopsis::core {

struct Correction {
  double factor = 1;
  double variance = 0;  ///< Of the factor.
  /// For the total's standard error, which may come mostly from rows that have no coincidences.
  double error_factor = 1;
};

/// Picks joined rows in proportion to their terms, works out by how much each is overweighted, and averages the
/// inverse. `sums` has just passed the rows up to `total`, whose influences are given, and no row's value is negative.
Correction correct_coincidences(const SampledJoin& join, const JoinDesign& design, const JoinSums& sums,
                                const Influences& influences, const JoinRows& rows, double total, double tuples);

}  // namespace synopsis::core
