#pragma once

// What passes between the planner and a method. A method first makes an offer, from what the catalog and the
// partitions' records say, and only then estimates.

#include "query/estimate/breakdown.h"
#include "query/plan/specs.h"
#include "query/read/reader.h"

namespace synopsis::core {

/// Why something cannot be answered.
struct Obstacle {
  std::string cause;  ///< A `phrase`.
  /// If not 0, so many partitions lack a synopsis that tracking, or a declaration, would give them.
  size_t partitions = 0;
  ErrorCode code = ErrorCode::unanswerable;
  bool lacks_values = false;  ///< A projection is tracked, but without the values of a column.
};

Obstacle lacking(const Selection& selection, std::span<const std::string> partitions, std::string_view what);
/// Nothing if every selected partition has the synopsis. `what` names it, if its spec should not.
std::optional<Obstacle> lack_of(const Selection& selection, const Spec& spec, std::string_view what = "");

/// An evaluated set.
struct SetValue {
  MultisetPtr set;
  std::vector<Kinds> kinds{};  ///< One for each column of its tuples.
};

/// What one method made of a question.
struct Attempt {
  Estimate estimate;
  Method method = Method::akmv;  ///< May be more specific than the method that was tried, as `pairs` is than `akmv`.
  SetValue value{};              ///< The set itself, if the question is its size and the method yields it.
  /// In place of `estimate`, for groups and for measures of values.
  std::optional<Breakdown> breakdown{};
};

/// One measure with everything but the method decided.
struct Question {
  Reader& reader;
  const Measure& measure;
  double confidence = 0.95;
  size_t hashes = 0;       ///< Caps a compound set's, as in `combine`.
  bool forced = false;     ///< The method was named by `using`.
  bool needs_set = false;  ///< Only a method that yields the set itself will do.

  const Selection& select(const Scan& scan) const { return reader.selections.of(scan); }
  /// The sizes in which a method's sketches may be stored, largest first.
  std::vector<Params> shapes(Method method) const;
};

struct Offer {
  std::optional<Obstacle> obstacle{};  ///< If set, the method answers such questions, but not this one.
  double cost = 0;                     ///< The entries that it goes through, once merged synopses are in the cache.
  double expected_error = 0;           ///< Relative, on data that suits it.
  Params shape{};                      ///< Of the sketches that it found.
};

struct Estimator {
  Method method;
  /// Nothing for a kind of question that it does not answer.
  std::optional<Offer> (*offer)(const Question& question);
  /// For an offer without an obstacle.
  Attempt (*estimate)(const Question& question, const Offer& offer);
  /// For an obstacle that only the synopses themselves show. It is asked once the offer is found worth its cost.
  std::optional<Obstacle> (*inspect)(const Question& question) = nullptr;
};

extern const Estimator by_akmv;
extern const Estimator by_pairs;
extern const Estimator by_count_sketch;
extern const Estimator by_sample;
extern const Estimator by_two_level;
extern const Estimator by_jd;
extern const Estimator by_linear_jd;

/// An offer for the first shape, largest first, of which nothing is lacking; else the obstacle that came closest.
Offer offer_any_shape(const Question& question, Method method,
                      const std::function<std::optional<Obstacle>(const Params&)>& lack);

/// The relative error of a mean of so many terms.
double error_of(double terms);

/// The rows of a selection in which a column is NULL, if its AKMVs tell.
std::optional<double> null_rows(Reader& reader, const Selection& selection, const std::string& column);

}  // namespace synopsis::core
