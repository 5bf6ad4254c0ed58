#pragma once

// Constants as a value is compared with them.

#include "query/expression/expression.h"

namespace synopsis::core {

struct Targets {
  Comparison comparison;
  std::vector<Datum> values;  ///< Ascending, and of the subject's type if it has one.
};

/// Refuses a constant that cannot be compared with the subject. None of them is NULL.
Targets targets_for(const Expr& subject, Predicate::Op op, std::span<const ExprPtr> constants);

/// The hashes that a stored key has if it equals one of the targets. Nothing if that depends on its spelling.
std::optional<std::vector<uint64_t>> hashes_of(const Expr& subject, const Targets& targets, uint64_t seed);

}  // namespace synopsis::core
