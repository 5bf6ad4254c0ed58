#pragma once

// Sets whose leaves come from the sample where there is no AKMV of them, or where only the sample is whole.

#include "engine/families/sample/estimators/sampled_values.h"
#include "query/estimate/set_evaluator.h"

namespace synopsis::core {

/// When another method has answered well, more sampled rows than this are not worth reading for a better answer.
inline constexpr uint64_t worthwhile_rows = 1'000'000;
/// About the most memory that an entry takes while it is read.
inline constexpr double bytes_per_entry = 128;

Obstacle tuples_of_several_tables();

bool prefers_sample(const Question& question, const Set& leaf);
std::optional<Obstacle> lack_in_mixed_set(const Question& question, const Set& set);
Attempt answer_mixed_sets(const Question& question);

/// The values of a stored column that pass a filter are among all its values.
void limit_to_column(const Question& question, const Scan& table, std::span<const std::string> columns, Multiset& set);

/// A partner as the keys that pass it.
struct PartnerKeys {
  KeySet likely;
  bool doubtful = false;
  KeySet fewest{};  ///< If doubtful, as is the next.
  KeySet most{};
};
std::optional<Obstacle> lack_of_partner(const Question& question, const Set& set);
PartnerKeys partner_keys(const Question& question, const Partner& partner);

}  // namespace synopsis::core
