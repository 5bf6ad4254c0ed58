#pragma once

#include "query/answer/question.h"
#include "synopsis/result.h"

namespace synopsis::core {

struct Candidate {
  Method method = Method::akmv;
  std::optional<Attempt> attempt{};
  std::string obstacle{};  ///< Why there is no attempt.
};

struct Decision {
  std::vector<Candidate> candidates;  ///< Those that were tried. None if a stored row count is the answer.
  Attempt best;
};

struct PlanOptions {
  double confidence = 0.95;
  bool try_all = false;    ///< Go on after an exact answer, for `explain`.
  bool needs_set = false;  ///< Only methods that yield the set itself, for `save`.
};

/// Tries the methods that can answer, and takes the one whose interval is narrowest relative to its estimate. If none
/// can, throws with the statement that would help. `for each` and GROUP BY are the caller's.
Decision decide(Reader& reader, const Query& query, const PlanOptions& options);
Decision decide_join(Reader& reader, const Query& query, const JoinGraph& join, const PlanOptions& options);

Answer to_answer(const Reader& reader, const Query& query, const Decision& decision, double confidence);

/// A query's answers: one, or one for each partition or group.
Result run_query(const Snapshot& snapshot, Cache& cache, Budget& budget, const Query& query, double confidence);

Result explain_query(const Snapshot& snapshot, Cache& cache, Budget& budget, const Query& query, double confidence);

/// The partitions of a `for each`, or the queries of a GROUP BY with each one's value.
std::vector<std::string> each_partition(Reader& reader, const Query& query);
std::vector<std::pair<std::optional<std::string>, Condition>> each_group(Reader& reader, const Query& query,
                                                                         bool& complete);
Query with_condition(Query query, Condition condition);

}  // namespace synopsis::core
