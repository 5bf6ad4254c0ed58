#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "engine/values/conventions.h"
#include "engine/values/literal.h"
#include "engine/values/types.h"

namespace synopsis::core {

class CellTest;

/// A condition on one table's rows. Negation is pushed into the comparisons, which keeps SQL's rules for NULL: a row
/// passes only if the condition is true, not if it is unknown.
struct Predicate {
  /// The numbers are stored. Each even one is the negation of the next.
  enum class Op : uint8_t { all, any, less, at_least, greater, at_most, in, not_in, is_null, not_null };

  Op op = Op::all;                  ///< `all` of no children is no filter at all.
  std::string column{};             ///< Folded.
  std::vector<Literal> literals{};  ///< Never NULL or a date: a date is the timestamp of its midnight.
  std::vector<Predicate> children{};
  /// Of a comparison that is ready to be evaluated. Its operator may be the negation of `op`.
  std::shared_ptr<const CellTest> test{};

  bool empty() const { return op == Op::all && children.empty(); }
};

Predicate negate(Predicate predicate);

/// Flattens, sorts and drops repeats, so that conditions that differ only in order come out the same.
Predicate normalize(Predicate predicate);

/// The predicate in the language. For a normalized one this is also its identity. `prefix` goes before each column.
std::string to_text(const Predicate& predicate, std::string_view prefix = "");

/// The columns that it reads, sorted.
std::vector<std::string> columns_of(const Predicate& predicate);

/// Makes it ready to be evaluated on columns of these types, or refuses a literal that cannot be compared with its
/// column.
Predicate bind_types(Predicate predicate, const std::function<Type(const std::string&)>& type_of);

/// Whether a row passes, as bits. The three differ only for cells that are ambiguous or cannot be read.
namespace passes {
inline constexpr uint8_t likely = 1;
inline constexpr uint8_t surely = 2;
inline constexpr uint8_t possibly = 4;
inline constexpr uint8_t in_any_case = likely | surely | possibly;
}  // namespace passes

/// One byte of those bits for each row.
std::vector<uint8_t> evaluate(const Predicate& predicate, size_t rows,
                              const std::function<const Values&(const std::string&)>& column,
                              const Conventions& conventions = {});

}  // namespace synopsis::core
