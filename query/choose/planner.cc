#include "query/choose/planner.h"

#include "engine/families/families.h"
#include "query/estimate/sample_sets.h"

namespace synopsis::core {
namespace {

/// Cheapest first, since an exact answer ends the search.
constexpr std::array estimators = {&by_akmv,      &by_pairs, &by_count_sketch, &by_sample,
                                   &by_two_level, &by_jd,    &by_linear_jd};

/// An answer whose interval reaches further than this share of it is worth improving at ten times the usual cost. So is
/// any answer that could be exact.
constexpr double poor_error = 0.05;

bool worth_its_cost(const Offer& offer, const Estimate& best, const Budget& budget) {
  if (!budget.has_room_for(bytes_per_entry * offer.cost)) return false;
  if (offer.cost <= worthwhile_rows) return true;
  return offer.cost <= 10 * worthwhile_rows && (offer.expected_error == 0 || best.assumes_no_skew ||
                                                best.relative_error() > std::max(poor_error, offer.expected_error));
}

/// The sample lists frequent keys, so its word counts against an interval that assumes there are none.
bool better(const Attempt& attempt, const Estimate& b) {
  const Estimate& a = attempt.estimate;
  if (attempt.method == Method::sample && b.assumes_no_skew && (a.value < b.low || a.value > b.high)) return true;
  return a.exact ? !b.exact : a.relative_error() < b.relative_error();
}

/// One that no declaration would lift goes first; then the one that the fewest partitions stand in the way of.
bool tells_more(const Obstacle& later, const Obstacle& earlier) {
  return later.partitions != 0 && later.partitions < earlier.partitions;
}

std::optional<Obstacle> imported_table(Reader& reader, const JoinGraph& join) {
  for (const Scan& table : join.tables) {
    if (!reader.selections.of(table).imported) continue;
    return Obstacle{
        fmt::format("table {} has an imported theta sketch, which has no counters and no row count, so it cannot be "
                    "used in a join or in rows()",
                    shown(table.table->name))};
  }
  return std::nullopt;
}

}  // namespace

std::string_view Decision::method() const { return candidates.empty() ? "catalog" : family(best.method).name; }

std::variant<Decision, Obstacle> decide(Reader& reader, const Measure& measure, const ChoiceOptions& options) {
  if (const JoinGraph* join = measure.join_size()) {
    if (std::optional<Obstacle> obstacle = imported_table(reader, *join)) return std::move(*obstacle);
    if (join->shape.groups.empty() && !join->has_filters())
      return Decision{{}, {Estimate::exactly(reader.selections.of(join->tables[0]).rows)}};
  }
  const Question question = {reader,           measure, options.confidence, options.hashes, options.method.has_value(),
                             options.needs_set};
  Decision decision;
  bool answered = false;
  std::optional<Obstacle> closest;
  for (const Estimator* estimator : estimators) {
    if (options.method.value_or(estimator->method) != estimator->method ||
        (answered && decision.best.estimate.exact && !options.try_all))
      continue;
    reader.budget.release_all();
    std::optional<Offer> offer = estimator->offer(question);
    if (!offer) continue;
    Candidate& candidate = decision.candidates.emplace_back(Candidate{estimator->method});
    if (!offer->obstacle && answered && !worth_its_cost(*offer, decision.best.estimate, reader.budget)) {
      candidate.obstacle = fmt::format("not worth reading {:.0f} entries", offer->cost);
      continue;
    }
    if (!offer->obstacle && estimator->inspect != nullptr) offer->obstacle = estimator->inspect(question);
    if (offer->obstacle) {
      candidate.obstacle = offer->obstacle->cause;
      if (!closest || tells_more(*offer->obstacle, *closest)) closest = std::move(offer->obstacle);
      continue;
    }
    Attempt attempt = estimator->estimate(question, *offer);
    if (options.try_all) candidate.attempt = attempt;
    if (!std::exchange(answered, true) || better(attempt, decision.best.estimate)) decision.best = std::move(attempt);
  }
  if (answered) return decision;
  if (closest) return std::move(*closest);
  return Obstacle{phrase("{} does not {}; leave out \"using\"", family(options.method.value_or(Method::akmv)).name,
                         options.needs_set ? "give a set that could be stored" : "answer this kind of query")};
}

}  // namespace synopsis::core
