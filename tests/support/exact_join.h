#pragma once

#include "query/plan/join_graph.h"
#include "tests/support/engine_support.h"

namespace synopsis::test {

using Tables = std::map<std::string, IntegerTable>;

/// The graph of a statement such as "join(a, b on a.x = b.x)".
JoinGraph graph_of(const std::string& statement);

/// The join's size by plain counting, with its filters applied.
double exact_size(const JoinGraph& graph, const Tables& tables);

/// Skewed integers in [0, values).
Integers skewed(size_t rows, int64_t values, uint64_t seed, double power = 3);

}  // namespace synopsis::test
