#pragma once

#include "query/plan/specs.h"
#include "query/read/reader.h"

namespace synopsis::core {

/// An evaluated set expression.
struct SetValue {
  MultisetPtr set;
  std::vector<Kinds> kinds{};  ///< One for each column of its tuples.
  std::string label{};         ///< Names its first operand, for messages.
};

/// What one method made of a question.
struct Attempt {
  Estimate estimate;
  Method method = Method::akmv;  ///< May be more specific than the method that was tried, as `pairs` is than `akmv`.
  SetValue value{};              ///< The set itself, if the question is its size and the method yields it.
};

/// One query with everything but the method decided.
struct Question {
  Reader& reader;
  const Query& query;
  const JoinGraph* join = nullptr;  ///< For the size of a join, or a table's rows.
  double confidence = 0.95;
  bool forced = false;    ///< The method was named by `using`.
  bool answered = false;  ///< Another method has answered already, so this one may decline to be expensive.

  /// Whether it asks for a table's rows and not for a join's.
  bool counts_rows() const { return join != nullptr && join->shape.groups.empty(); }
  /// The sizes in which a method's sketches may be stored, largest first.
  std::vector<Params> shapes(Method method) const;
};

/// A method gives nothing for a kind of question that it does not answer. It throws Missing if it lacks a synopsis, or
/// ErrorCode::unanswerable if something else is in the way.
using Estimator = std::optional<Attempt> (*)(const Question& question);

std::optional<Attempt> by_akmv(const Question& question);
std::optional<Attempt> by_pairs(const Question& question);
std::optional<Attempt> by_sample(const Question& question);
std::optional<Attempt> by_count_sketch(const Question& question);
std::optional<Attempt> by_two_level(const Question& question);
std::optional<Attempt> by_jd(const Question& question);
std::optional<Attempt> by_linear_jd(const Question& question);

/// The first shape, largest first, for which `attempt` finds its synopses; else throws the Missing that came closest.
Attempt with_any_shape(const Question& question, Method method, const std::function<Attempt(const Params&)>& attempt);

/// A table's filter with its literals bound to the columns' types. Refuses unknown columns.
Predicate bound_filter(const Table& table, const Predicate& filter);

/// Refuses columns whose equal values would hash apart.
void check_comparable(const SetValue& a, const SetValue& b);
/// The kinds and the label of a table's columns, with no set yet. Refuses unknown columns.
SetValue describe_columns(const Selection& selection, std::span<const std::string> names);

}  // namespace synopsis::core
