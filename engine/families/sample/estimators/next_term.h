#pragma once

// What one more sampled row would add to a join. A row that meets a frequent key adds far more than most, so a total
// that happens to have none such is too low by more than its variance shows.

#include "engine/families/sample/estimators/join_sums.h"

namespace synopsis::core {

/// For each table and each of its groups: the estimated rows that one of its rows meets there. It is their mean with
/// each row counted by that number, over the rows that are sampled only by chance, whether or not they pass the
/// conditions.
using Fanouts = std::vector<std::vector<double>>;

/// Once the rows have been passed up, and down unless the root suffices.
Fanouts find_fanouts(const SampledJoin& join, const JoinDesign& design, const JoinRows& rows, const JoinSums& sums);

/// For a part of a join that has some of one table's rows. The others' rows were cut to those that meet them, so what
/// lies away from that table is taken from the whole.
void take_outer_fanouts(const JoinShape& shape, size_t table, const Fanouts& whole, Fanouts& part);

/// The most, over the tables.
double next_term(const SampledJoin& join, const JoinDesign& design, const Fanouts& fanouts);

}  // namespace synopsis::core
