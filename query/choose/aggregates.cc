#include "query/choose/aggregates.h"

#include <cmath>

#include "engine/families/families.h"

namespace synopsis::core {
namespace {

using Kind = Measure::Kind;

const Breakdown zero = {{}, {Datum::of_integer(0)}};

bool is_zero(const Cell& count) { return count.exact() && count.value.number() == 0; }

Cell at_most_one(const Cell& count) {
  if (count.range().low >= 1) return {Datum::of_integer(1), nullptr, count.method};
  return count.exact() ? count
                       : derived(Datum::of_real(std::min(count.value.number(), 1.0)),
                                 Range{0, std::min(count.range().high, 1.0)}, {&count, 1});
}

/// The sum, or an extreme, of a constant over so many rows.
Cell over_rows(const Datum& constant, const Cell& count, bool summed) {
  if (is_zero(count)) return {{}, nullptr, count.method};
  if (summed) return arithmetic("*", count, {constant});
  if (count.range().low >= 1) return {constant, nullptr, count.method};
  return derived({}, constant, constant, {&count, 1});
}

/// Distinct values in several branches are counted once.
Measure united(std::span<const Measure* const> measures) {
  Measure all = {Kind::distinct};
  std::vector<SetPtr> sets;
  for (const Measure* measure : measures) {
    all.sources.insert(all.sources.end(), measure->sources.begin(), measure->sources.end());
    sets.insert(sets.end(), measure->sets.begin(), measure->sets.end());
  }
  if (sets.size() == measures.size()) all.sets = {union_set(std::move(sets))};
  return all;
}

}  // namespace

Breakdown AggregateEstimator::measure(const Measure& measure) {
  if (obstacle_) return zero;
  std::optional<Breakdown> out = measures_.estimate(measure);
  if (!out) return obstacle_ = measures_.obstacle(), zero;
  return std::move(*out);
}

/// Whether it asks for the NULLs of a column that has none. The AKMVs tell, so that no sample is needed.
bool AggregateEstimator::has_no_rows(const Measure& measure) {
  if (measure.sources.size() != 1 || options_.method == Method::sample) return false;
  for (const Scan& table : measure.sources[0].join.tables) {
    for (const ExprPtr& condition : table.conditions) {
      const ExprPtr column = null_tested(condition, true);
      const Selection& selection = reader_.selections.of(table);
      if (!column || !selection.cut.empty() || null_rows(reader_, selection, column->origin()->folded) != 0.0) continue;
      method_of_nothing_ = family(Method::akmv).name;
      return true;
    }
  }
  return false;
}

Weight AggregateEstimator::is_open(const Gate& gate) {
  if (const auto known = gates_.find(&gate); known != gates_.end()) return known->second;
  // A count that is surely above 0 has seen a row, unless it comes from Count sketches.
  const auto any_rows = [&](Admit admit, bool surely) {
    double seen = 0;
    for (const Measure* each : admitted(gate.branches, admit)) {
      const Cell rows = measure(*each).elsewhere;
      if (!surely) seen += is_zero(rows) ? 0 : std::max(rows.range().high, 1.0);
      if (surely && (rows.exact() || rows.method != family(Method::count_sketch).name))
        seen += std::floor(rows.range().low);
      if (seen >= static_cast<double>(gate.least)) return true;
    }
    return false;
  };
  const bool surely = any_rows(Admit::surely, true);
  const Weight has_rows =
      surely || !any_rows(Admit::possibly, false) ? Weight::exactly(surely ? 1 : 0) : Weight{0, 0, 1, false};
  return gates_[&gate] = gate.wants_rows ? has_rows : has_rows.complement();
}

std::vector<const Measure*> AggregateEstimator::admitted(std::span<const Branch> branches, Admit admit) {
  std::vector<const Measure*> measures;
  for (const Branch& branch : branches) {
    if (has_no_rows(branch.measure)) continue;
    Weight open;
    for (size_t i = 0; i < branch.gates.size() && !open.never(); ++i) open = open * is_open(branch.gates[i]);
    unsure_of_gates_ |= !open.exact;
    if ((admit == Admit::likely ? open.value : admit == Admit::surely ? open.low : open.high) > 0)
      measures.push_back(&branch.measure);
  }
  return measures;
}

Breakdown AggregateEstimator::count(const Summand& summand, Admit admit) {
  const std::vector<const Measure*> measures = admitted(summand.branches, admit);
  if (measures.size() > 1 && measures[0]->kind == Kind::distinct) return measure(united(measures));
  Breakdown total = measures.empty() ? zero : measure(*measures[0]);
  for (size_t i = 1; i < measures.size(); ++i) total = combine(std::move(total), measure(*measures[i]), sum_of);
  return summand.at_most_one ? transform(std::move(total), at_most_one) : total;
}

Breakdown AggregateEstimator::average(const Estimation::Aggregate& aggregate, Admit admit) {
  std::vector<const Measure*> of_values;
  Breakdown sum;
  Breakdown rows = zero;
  bool any_constant = false;
  for (const Summand& summand : aggregate.summands) {
    const std::vector<const Measure*> measures = admitted(summand.branches, admit);
    if (!summand.constant) of_values.insert(of_values.end(), measures.begin(), measures.end());
    if (!summand.constant || measures.empty()) continue;
    any_constant = true;
    const Breakdown counted = count(summand, admit);
    sum =
        combine(std::move(sum),
                transform(counted, [&](const Cell& each) { return over_rows(*summand.constant, each, true); }), sum_of);
    rows = combine(std::move(rows), counted, sum_of);
  }
  if (!any_constant && of_values.size() == 1 && of_values[0]->sources[0].arguments.size() == 1)
    return measure(*of_values[0]);
  for (const Measure* each : of_values) {
    sum = combine(std::move(sum), measure(each->as(Kind::sum)), sum_of);
    rows = combine(std::move(rows), measure(each->as(Kind::rows)), sum_of);
  }
  return combine(std::move(sum), rows, [](const Cell& total, const Cell& count) {
    return is_zero(count) ? total : arithmetic("/", total, count);
  });
}

Breakdown AggregateEstimator::aggregate(const Estimation::Aggregate& aggregate, Admit admit) {
  const AggregateKind kind = aggregate.kind;
  if (kind == AggregateKind::average) return average(aggregate, admit);
  const bool extremal = kind == AggregateKind::minimum || kind == AggregateKind::maximum;
  const auto more_extreme = [&](const Cell& a, const Cell& b) {
    return extreme(std::array{a, b}, kind == AggregateKind::maximum, aggregate.reading);
  };
  std::optional<Breakdown> total;
  for (const Summand& summand : aggregate.summands) {
    if (admitted(summand.branches, admit).empty()) continue;
    Breakdown next = count(summand, admit);
    if (summand.constant)
      next =
          transform(std::move(next), [&](const Cell& rows) { return over_rows(*summand.constant, rows, !extremal); });
    total = !total     ? std::move(next)
            : extremal ? combine(std::move(*total), next, more_extreme)
                       : combine(std::move(*total), next, sum_of);
  }
  return total ? std::move(*total) : extremal || kind == AggregateKind::sum ? Breakdown() : zero;
}

std::variant<std::vector<Breakdown>, Obstacle> AggregateEstimator::estimate(const Estimation& estimation) {
  obstacle_.reset();
  gates_.clear();
  for (const Gate& requirement : estimation.requirements) {
    if (is_open(requirement).low == 0 && !obstacle_) {
      obstacle_ = Obstacle{
          marked("a NULL in a tuple of DISTINCT or of a set operation, or under a nested NOT IN, can be counted "
                 "only in whole samples; leave the NULLs out with IS NOT NULL. Nor can a subquery hold an uncorrelated "
                 "EXISTS that the samples leave undecided; move that to the outer WHERE")};
    }
  }
  std::vector<Breakdown> all;
  for (const Estimation::Aggregate& each : estimation.aggregates) {
    if (all.size() == estimation.all_rows && estimation.all_values && all[*estimation.all_values].of_projection) {
      all.push_back(all[*estimation.all_values]);
      continue;
    }
    unsure_of_gates_ = false;
    method_of_nothing_ = "catalog";
    Breakdown& figures = all.emplace_back(aggregate(each, Admit::likely));
    for (const Admit admit : {Admit::surely, Admit::possibly}) {
      if (unsure_of_gates_)
        figures =
            widen(std::move(figures), aggregate(each, admit),
                  "the samples cannot tell whether a subquery has any row, or any NULL, which widens the interval");
    }
    if (figures.elsewhere.method.empty()) figures.elsewhere.method = method_of_nothing_;
  }
  if (obstacle_) return *obstacle_;
  return all;
}

}  // namespace synopsis::core
