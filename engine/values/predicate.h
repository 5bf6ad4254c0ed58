#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "engine/values/types.h"
#include "engine/values/values.h"

namespace synopsis::core {

struct Literal {
  Tag tag = Tag::integer;  ///< Never `null` or `date`: a date is the timestamp of its midnight.
  int64_t word = 0;
  std::string text{};
};

/// A condition on one table's rows. Negation is pushed into the comparisons, which keeps SQL's rules for NULL: a row
/// passes only if the condition is true, not if it is unknown.
struct Predicate {
  /// The numbers are stored. Each even one is the negation of the next.
  enum class Op : uint8_t { all, any, less, at_least, greater, at_most, in, not_in, is_null, not_null };

  Op op = Op::all;       ///< `all` of no children is no filter at all.
  std::string column{};  ///< Folded.
  std::vector<Literal> literals{};
  std::vector<Predicate> children{};

  bool empty() const { return op == Op::all && children.empty(); }
};

Predicate negate(Predicate predicate);

/// Flattens, sorts and drops repeats, so that conditions that differ only in order come out the same.
Predicate normalize(Predicate predicate);

/// The predicate in the language. For a normalized one this is also its identity. `prefix` goes before each column.
std::string to_text(const Predicate& predicate, std::string_view prefix = "");

/// The columns that it reads, sorted.
std::vector<std::string> columns_of(const Predicate& predicate);

/// Converts each literal to its column's declared type, or refuses one that cannot be compared with it.
Predicate bind_types(Predicate predicate, const std::function<Type(const std::string&)>& type_of);

/// One byte a row: 1 if the row passes. The predicate must have been through `bind_types`.
std::vector<uint8_t> evaluate(const Predicate& predicate, size_t rows,
                              const std::function<const Values&(const std::string&)>& column);

}  // namespace synopsis::core
