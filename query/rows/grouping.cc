#include <cmath>
#include <unordered_map>

#include "query/rows/many_estimates.h"
#include "query/rows/row_table.h"

namespace synopsis::core {
namespace {

Cell as_count(const Weight& weight) { return Cell::of({weight.value, weight.low, weight.high, weight.exact}, true); }

[[noreturn]] void refuse_estimate(std::string_view use) {
  fail(ErrorCode::unanswerable,
       "{} needs exact values, and these are estimates; use a range with CASE, or raise sample_bytes", use);
}

Reading reading_of(const Aggregation::Aggregate& aggregate) {
  const bool untyped = !aggregate.arguments.empty() && aggregate.arguments[0]->type == ValueType::automatic;
  return untyped ? Reading::natural : Reading::plain;
}

/// One aggregate of one group.
class Accumulator {
 public:
  explicit Accumulator(const Aggregation::Aggregate& aggregate)
      : aggregate_(aggregate), extreme_(aggregate.kind == AggregateKind::maximum, reading_of(aggregate)) {}

  void add(Workspace& work, const std::vector<Cell>& values, Weight weight) {
    if (weight.never() || std::any_of(values.begin(), values.end(), std::mem_fn(&Cell::exactly_null))) return;
    if (std::any_of(values.begin(), values.end(), [](const Cell& cell) { return cell.value.is_null(); }))
      weight = weight * Weight{0, 0, 1, false};
    if (std::ranges::any_of(values, &Cell::may_be_null)) weight = weight * Weight{1, 0, 1, false};
    for (const Cell& value : values) {
      if (sources_.empty() || (!value.exact() && sources_.size() < most_sources)) sources_.push_back(value);
    }
    const AggregateKind kind = aggregate_.kind;
    if (kind == AggregateKind::count_distinct && all_exact(values)) {
      Weight& times = by_value_.try_emplace(work.identity(values), Weight::exactly(0)).first->second;
      times = times.exact && times.value > 0 ? times : weight.exact ? Weight() : times + weight;
      return;
    }
    if (kind == AggregateKind::count_distinct && weight.value > 0) refuse_estimate("COUNT(DISTINCT ...)");
    rows_.add(weight);
    if (kind == AggregateKind::sum || kind == AggregateKind::average) add_to_sum(values[0], weight);
    if (kind == AggregateKind::minimum || kind == AggregateKind::maximum) extreme_.add(values[0], weight);
  }

  Cell result(double confidence) const {
    Cell cell = figure(confidence);
    if (!cell.exact()) {
      std::vector<Cell> from = sources_;
      from.push_back(cell);
      return derived(cell.value, cell.low(), cell.high(), from);
    }
    if (!sources_.empty()) cell.method = sources_[0].method;
    return cell;
  }

 private:
  /// Notes repeat, so those of a few cells are those of all.
  static constexpr size_t most_sources = 32;

  void add_to_sum(const Cell& value, const Weight& weight) {
    if (aggregate_.kind == AggregateKind::average)
      values_ = {std::min(values_.low, value.range().low), std::max(values_.high, value.range().high)};
    if (value.exact() && weight.exact) {
      const bool whole = value.value.kind == Datum::Kind::integer && weight.value < 0x1p53 &&
                         (integers_ < 0 ? -integers_ : integers_) < __int128{1} << 120;
      if (whole) integers_ += __int128{value.value.word} * static_cast<int64_t>(weight.value);
      if (!whole) reals_ = reals_.value_or(0) + static_cast<long double>(value.value.number()) * weight.value;
      return;
    }
    Cell filled = value;
    if (filled.value.is_null()) filled.value = Datum::of_integer(0);
    estimates_ = arithmetic("+", estimates_, arithmetic("*", filled, as_count(weight)));
  }

  Cell sum() const {
    const bool fits = integers_ >= INT64_MIN && integers_ <= INT64_MAX;
    if (!fits && aggregate_.kind == AggregateKind::sum)
      fail(ErrorCode::bad_input, "a sum does not fit 64 bits; cast its argument to float");
    const Datum exact =
        reals_ || !fits ? Datum::of_real(static_cast<double>(reals_.value_or(0) + static_cast<long double>(integers_)))
                        : Datum::of_integer(static_cast<int64_t>(integers_));
    Cell total = arithmetic("+", {exact}, estimates_);
    if (rows_.sum().value == 0) total.value = {};
    return total;
  }

  Cell figure(double confidence) const {
    CountOfMany counted = rows_;
    for (const auto& [identity, times] : by_value_) counted.add(times.at_most_one());
    const Weight rows = counted.sum();
    const AggregateKind kind = aggregate_.kind;
    if (kind == AggregateKind::count || kind == AggregateKind::count_distinct)
      return as_count(counted.result(confidence));
    if (rows.never() || kind == AggregateKind::minimum || kind == AggregateKind::maximum)
      return extreme_.result(confidence);
    if (kind == AggregateKind::sum) return sum();
    const Cell mean = arithmetic("/", sum(), as_count(rows));
    return mean.exact()
               ? mean
               : derived(mean.value, Range{values_.clamp(mean.range().low), values_.clamp(mean.range().high)}, {});
  }

  const Aggregation::Aggregate& aggregate_;
  CountOfMany rows_;
  __int128 integers_ = 0;
  std::optional<long double> reals_;
  Cell estimates_ = {Datum::of_integer(0)};
  Range values_ = {unbounded, -unbounded};
  ExtremeOfMany extreme_;
  std::unordered_map<uint64_t, Weight> by_value_;
  std::vector<Cell> sources_;  ///< For the notes and the method.
};

/// Rows by the identity of their keys. A row that is not shown and whose key is not known could be in any group, or in
/// one of its own.
template <typename State>
struct Groups {
  struct Group {
    std::vector<Cell> key;
    bool unseen = false;
    State state;
  };
  std::unordered_map<uint64_t, size_t> places;
  std::vector<Group> all;

  State& of(uint64_t identity, const std::vector<Cell>& key, const State& fresh) {
    const auto [place, added] = places.try_emplace(identity, all.size());
    if (added) all.push_back({key, false, fresh});
    return all[place->second].state;
  }
  void add_unknown(size_t width, const State& fresh) {
    all.push_back({std::vector(width, Cell::anything()), true, fresh});
  }
};

bool is_wild(const Row& row, std::span<const Cell> key) { return row.weight.value == 0 && !all_exact(key); }

Weight once_if_any(const Weight& rows, bool surely) { return surely ? Weight() : rows.at_most_one(); }

Weight combined(SetOp op, const Weight& a, const Weight& b) {
  const auto apply = [&](double x, double y) {
    if (op == SetOp::set_intersect || op == SetOp::intersect_all) return std::min(x, y);
    return op == SetOp::set_union ? std::max(x, y) : op == SetOp::set_except ? (y > 0 ? 0 : x) : std::max(x - y, 0.0);
  };
  const bool subtracts = op == SetOp::set_except || op == SetOp::except_all;
  const Weight out = {apply(a.value, b.value), apply(a.low, subtracts ? b.high : b.low),
                      apply(a.high, subtracts ? b.low : b.high), a.exact && b.exact};
  return keeps_multiplicities(op) ? out : out.at_most_one();
}

}  // namespace

void sort_groups(RowTable& table, size_t keys) {
  std::sort(table.rows().begin(), table.rows().end(), [&](const Row& a, const Row& b) {
    for (size_t i = 0; i < keys && a.unseen == b.unseen; ++i) {
      if (const int order = compare(a.cells[i].value, b.cells[i].value); order != 0) return order < 0;
    }
    return b.unseen && !a.unseen;
  });
}

RowTable aggregate_rows(Workspace& work, const Node& node, const RowTable& input, const ColumnUses& wanted) {
  struct State {
    Weight rows = Weight::exactly(0);
    bool surely = false;
    std::vector<Accumulator> aggregates{};
  };
  const auto& aggregation = std::get<Aggregation>(node.step);
  const size_t keys = aggregation.groups.size();
  RowTable out;
  State fresh;
  std::vector<const Aggregation::Aggregate*> computed;
  for (uint32_t i = 0; i < keys + aggregation.aggregates.size(); ++i) {
    if (i >= keys && !wanted.contains({node.relation, i})) continue;
    out.add_column({node.relation, i});
    if (i >= keys) fresh.aggregates.emplace_back(*computed.emplace_back(&aggregation.aggregates[i - keys]));
  }
  const auto add = [&](State& state, const Row& row) {
    state.rows = state.rows + row.weight;
    state.surely |= row.weight.exact;
    for (size_t i = 0; i < computed.size(); ++i) {
      const Weight weight =
          computed[i]->filter ? row.weight * Weight::of(work.evaluate(computed[i]->filter, input, row)) : row.weight;
      if (!weight.never()) state.aggregates[i].add(work, work.evaluate(computed[i]->arguments, input, row), weight);
    }
  };
  Groups<State> groups;
  if (keys == 0) groups.of(work.identity({}), {}, fresh).surely = true;
  std::vector<const Row*> wild;
  for (const Row& row : input.rows()) {
    const std::vector<Cell> key = work.evaluate(aggregation.groups, input, row);
    if (is_wild(row, key)) {
      wild.push_back(&row);
      continue;
    }
    if (!all_exact(key) && !aggregation.aggregates.empty()) refuse_estimate("GROUP BY");
    add(groups.of(work.identity(key), key, fresh), row);
  }
  if (!wild.empty()) groups.add_unknown(keys, fresh);
  for (auto& [key, unseen, state] : groups.all) {
    for (const Row* row : wild) add(state, *row);
    Row row = {std::move(key), unseen ? state.rows : once_if_any(state.rows, state.surely), unseen};
    for (const Accumulator& aggregate : state.aggregates) row.cells.push_back(aggregate.result(work.confidence));
    out.add(std::move(row), work.budget);
  }
  sort_groups(out, keys);
  return out;
}

RowTable combine_rows(Workspace& work, SetOp op, std::vector<RowTable> inputs) {
  RowTable out;
  out.add_columns(inputs[0]);
  if (op == SetOp::union_all) {
    for (RowTable& input : inputs) std::move(input.rows().begin(), input.rows().end(), std::back_inserter(out.rows()));
    return out;
  }
  // For each different row, how many times each input has it.
  using Counts = std::map<size_t, Weight>;
  const auto add = [](Counts& counts, size_t input, const Weight& weight) {
    Weight& times = counts.try_emplace(input, Weight::exactly(0)).first->second;
    times = times + weight;
  };
  Groups<Counts> groups;
  Counts wild;
  for (size_t input = 0; input < inputs.size(); ++input) {
    for (const Row& row : inputs[input].rows()) {
      if (!is_wild(row, row.cells) && !all_exact(row.cells) && op != SetOp::set_union)
        refuse_estimate("INTERSECT or EXCEPT");
      add(is_wild(row, row.cells) ? wild : groups.of(work.identity(row.cells), row.cells, {}), input, row.weight);
    }
  }
  if (!wild.empty()) out.add({std::vector(out.width(), Cell::anything()), {0, 0, unbounded, false}, true}, work.budget);
  for (auto& [key, unseen, counts] : groups.all) {
    work.evaluator.spend(inputs.size());
    const auto times = [&, &own = counts](size_t input) {
      const Weight seen = own.contains(input) ? own.at(input) : Weight::exactly(0);
      const bool settled = !keeps_multiplicities(op) && seen.exact && seen.value > 0;
      return wild.contains(input) && !settled ? seen + wild.at(input) : seen;
    };
    Weight weight = times(0);
    for (size_t input = 1; input < inputs.size(); ++input) weight = combined(op, weight, times(input));
    out.add({std::move(key), weight}, work.budget);
  }
  sort_groups(out, out.width());
  return out;
}

}  // namespace synopsis::core
