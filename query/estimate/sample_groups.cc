#include "query/estimate/sample_groups.h"

#include "engine/base/limits.h"
#include "engine/sets/estimators.h"
#include "query/estimate/sample_sets.h"
#include "query/estimate/sample_values.h"

namespace synopsis::core {
namespace {

using Kind = Measure::Kind;

/// One source's sampled rows, with their groups and values.
class GroupedRows {
 public:
  GroupedRows(const Question& question, const Source& source, Leaning leaning)
      : question_(question),
        source_(source),
        evaluator_(question.reader.catalog.seed, question.reader.budget),
        gathered_(gather(question, source.join, leaning)),
        totals_(gathered_.join, question.reader.budget) {
    for (const TableExpr& argument : source.arguments)
      arguments_.emplace_back(table(argument.table), argument.value, evaluator_);
    const Kind kind = question.measure.kind;
    if (kind == Kind::rows || kind == Kind::sum || kind == Kind::average) take_values(kind != Kind::rows);
    for (size_t table = 0; table < gathered_.rows.size(); ++table) number_groups(table);
  }

  bool doubtful() const { return gathered_.doubtful; }
  const JoinTotals& totals() const { return totals_; }
  const JoinRows& rows() const { return gathered_.rows; }
  JoinRows no_rows() const { return JoinRows(rows().size()); }
  SampledExpression& argument(size_t index) { return arguments_[index]; }

  /// Visits each group that has a sampled row; without groups, all rows.
  void for_each(const std::function<void(std::vector<Datum> key, const JoinRows& rows)>& visit) const {
    size_t visited = 0;
    totals_.keys().for_each_group(
        rows(), grouped_, question_.reader.budget, [&](std::span<const uint32_t> groups, const JoinRows& met) {
          const auto positive = [](double tuples) { return tuples > 0; };
          if (!groups.empty() && std::ranges::none_of(totals_.keys().tuples(met, grouped_.back()), positive)) return;
          check_groups(++visited);
          std::vector<Datum> key(source_.groups.size());
          for (size_t i = 0; i < groups.size(); ++i) {
            const std::vector<Datum>& values = keys_[i][groups[i]];
            for (size_t position = 0, next = 0; position < key.size(); ++position) {
              if (source_.groups[position].table == grouped_[i]) key[position] = values[next++];
            }
          }
          visit(std::move(key), met);
        });
  }

 private:
  const SampledTable& table(size_t index) const { return gathered_.join.tables[index]; }

  void check_groups(size_t groups) const {
    constexpr size_t bytes_per_group = 400;
    question_.reader.budget.hold(bytes_per_group);
    if (groups > limits::working_rows)
      fail(ErrorCode::over_limit, "a query may form at most {} groups; add a filter", limits::working_rows);
  }

  /// Only rows that are in the sampled join can make an expression fail.
  void drop_unjoined(size_t index) {
    if (rows().size() == 1) return;
    const std::vector<double> tuples = totals_.keys().tuples(rows(), index);
    SampledRows& own = gathered_.rows[index];
    size_t kept = 0;
    for (size_t i = 0; i < own.size(); ++i) {
      if (tuples[i] > 0) own[kept++] = own[i];
    }
    own.resize(kept);
  }

  void take_values(bool numbers) {
    for (size_t i = 0; i < arguments_.size(); ++i) {
      const size_t index = source_.arguments[i].table;
      gathered_.join.tables[index].filtered = true;
      drop_unjoined(index);
      SampledRows& own = gathered_.rows[index];
      size_t kept = 0;
      for (SampledRow row : own) {
        const Datum& value = arguments_[i].at(row).value;
        if (numbers) row.value *= value.number();
        if (!value.is_null()) own[kept++] = row;
      }
      own.resize(kept);
    }
  }

  void number_groups(size_t index) {
    std::vector<SampledExpression> parts;
    for (const TableExpr& group : source_.groups) {
      if (group.table == index) parts.emplace_back(table(index), group.value, evaluator_);
    }
    if (parts.empty()) return;
    drop_unjoined(index);
    grouped_.push_back(index);
    gathered_.join.tables[index].filtered = true;
    std::vector<std::vector<Datum>>& keys = keys_.emplace_back();
    HashMap<uint32_t> numbers;
    for (SampledRow& row : gathered_.rows[index]) {
      uint64_t identity = 0;
      for (SampledExpression& part : parts) identity = extend_group(identity, part.at(row).identity);
      uint32_t& number = numbers[identity];
      if (number == 0) {
        keys.emplace_back();
        for (SampledExpression& part : parts) keys.back().push_back(part.at(row).value);
        check_groups(number = static_cast<uint32_t>(keys.size()));
      }
      row.group = number - 1;
    }
  }

  const Question& question_;
  const Source& source_;
  Evaluator evaluator_;
  GatheredJoin gathered_;
  JoinTotals totals_;
  std::vector<SampledExpression> arguments_;
  std::vector<size_t> grouped_;                        ///< The tables that have groups.
  std::vector<std::vector<std::vector<Datum>>> keys_;  ///< For each of those and each group, its values.
};

Breakdown by_group(const Question& question, const GroupedRows& rows,
                   const std::function<Cell(const JoinRows&)>& figure) {
  Breakdown out;
  rows.for_each([&](std::vector<Datum> key, const JoinRows& met) {
    const uint64_t identity = group_identity(key, question.reader.catalog.seed);
    (key.empty() ? out.elsewhere
                 : out.groups.emplace(identity, Breakdown::Group{std::move(key), {}}).first->second.cell) = figure(met);
  });
  if (!question.measure.sources[0].groups.empty()) out.elsewhere = figure(rows.no_rows());
  return out;
}

/// The most groups that there can be, from the distinct values of their columns.
double possible_groups(const Question& question, const Source& source) {
  double groups = 1;
  for (const TableExpr& group : source.groups) {
    if (group.value->constant() != nullptr) continue;
    const StoredColumn* column = group.value->origin();
    const Selection& selection = question.select(source.join.tables[group.table]);
    const std::optional<double> nulls =
        column == nullptr ? std::nullopt : null_rows(question.reader, selection, column->folded);
    if (!nulls) return unbounded;
    groups *= std::min(*nulls, 1.0) +
              question.reader.synopses.multiset(selection, values_spec(Method::akmv, {}, {&column->folded, 1}))
                  ->bounds.distinct.high;
  }
  return groups;
}

Breakdown count_rows(const Question& question, const GroupedRows& rows) {
  const JoinTotals& totals = rows.totals();
  std::vector<double> tuples;
  Breakdown out = by_group(question, rows, [&](const JoinRows& met) {
    const Total total = totals.total(met);
    if (total.tuples > 0) tuples.push_back(total.tuples);
    Estimate estimate = totals.count(total, question.confidence);
    if (!estimate.exact && estimate.notes.empty() && total.value * total.value < 4 * total.variance + 1)
      estimate.note("few or no sampled rows survive the join, so the interval is wide; raise sample_rows");
    return Cell::of(estimate, true);
  });
  const Source& source = question.measure.sources[0];
  if (source.groups.empty() || totals.keys().join().whole()) return out;
  const double room = possible_groups(question, source) - static_cast<double>(tuples.size());
  if (room <= 0) return out;
  const bool one_table = totals.keys().join().shape.groups.empty();
  out.unseen = std::clamp(
      estimate_unseen(tuples, totals.total(rows.rows()), one_table, question.confidence).interval.high, 1.0, room);
  return out;
}

std::vector<std::string> stored_arguments(const Source& source) {
  std::vector<std::string> names;
  for (const TableExpr& argument : source.arguments) {
    if (argument.value->origin() == nullptr) return {};
    names.push_back(argument.value->origin()->folded);
  }
  return names;
}

Breakdown count_distinct(const Question& question, Leaning leaning, bool& doubtful) {
  struct Group {
    std::vector<Datum> key;
    std::vector<MultisetPtr> sets;
  };
  const std::vector<Source>& sources = question.measure.sources;
  std::unordered_map<uint64_t, Group> groups;
  std::vector<MultisetPtr> elsewhere(sources.size());
  for (size_t i = 0; i < sources.size(); ++i) {
    GroupedRows rows(question, sources[i], leaning);
    doubtful |= rows.doubtful();
    const size_t table = sources[i].arguments[0].table;
    const size_t arity = sources[i].arguments.size();
    const std::vector<std::string> columns = stored_arguments(sources[i]);
    const SampledTable& sampled = rows.totals().keys().join().tables[table];
    const auto of_row = [&](const SampledRow& row) {
      if (!columns.empty()) {
        const auto [tuple, first] =
            stored_hashes(sampled.parts[row.part].data(), row.row, columns, question.reader.catalog.seed);
        return CountedValues::Hashes{tuple, first};
      }
      CountedValues::Hashes hashes = {0, rows.argument(0).at(row).identity};
      for (size_t position = 0; position < arity; ++position) {
        const uint64_t hash = rows.argument(position).at(row).identity;
        if (hash == null_hash) return CountedValues::Hashes();
        hashes.tuple = add_terms(hashes.tuple, tuple_term(hash, position, arity));
      }
      return hashes;
    };
    const SampledValues values(rows.totals(), {table, arity, columns.size() == 1 ? columns[0] : "", of_row});
    const auto set_of = [&](const JoinRows& met) {
      Multiset set = values.values(met, question.confidence);
      if (!columns.empty()) limit_to_column(question, sources[i].join.tables[table], columns, set);
      return std::make_shared<const Multiset>(std::move(set));
    };
    rows.for_each([&](std::vector<Datum> key, const JoinRows& met) {
      const uint64_t identity = group_identity(key, question.reader.catalog.seed);
      groups.try_emplace(identity, Group{std::move(key), std::vector<MultisetPtr>(sources.size())})
          .first->second.sets[i] = set_of(met);
    });
    if (!sources[i].groups.empty()) elsewhere[i] = set_of(rows.no_rows());
  }
  const auto figure = [&](std::vector<MultisetPtr> sets) {
    for (size_t i = 0; i < sets.size(); ++i) sets[i] = sets[i] ? sets[i] : elsewhere[i];
    return Cell::of(estimate_distinct(sets.size() == 1 ? *sets[0] : *combine(SetOp::set_union, sets, UINT32_MAX),
                                      question.confidence),
                    true);
  };
  if (sources[0].groups.empty()) return {{}, figure(groups.begin()->second.sets)};
  Breakdown out = {{}, figure(elsewhere)};
  for (auto& [identity, group] : groups) out.groups[identity] = {std::move(group.key), figure(std::move(group.sets))};
  return out;
}

Breakdown leaning_to(const Question& question, Leaning leaning, bool& doubtful) {
  const Kind kind = question.measure.kind;
  if (kind == Kind::distinct) return count_distinct(question, leaning, doubtful);
  const Source& source = question.measure.sources[0];
  GroupedRows rows(question, source, leaning);
  doubtful = rows.doubtful();
  if (kind == Kind::rows) return count_rows(question, rows);
  const TableExpr& argument = source.arguments[0];
  if (kind == Kind::minimum || kind == Kind::maximum) {
    const Reading reading = argument.value->type == ValueType::automatic ? Reading::natural : Reading::plain;
    return by_group(question, rows, [&](const JoinRows& met) {
      return sampled_extreme(rows.totals(), met, argument.table, rows.argument(0), reading, kind == Kind::maximum);
    });
  }
  const auto integral = [](const TableExpr& factor) { return factor.value->type == ValueType::integer; };
  const bool whole_numbers =
      kind == Kind::sum && std::all_of(source.arguments.begin(), source.arguments.end(), integral);
  const ValueFigures figures(rows.totals(), rows.rows(), question.confidence, whole_numbers);
  return by_group(question, rows, [&](const JoinRows& met) {
    return kind == Kind::sum ? figures.sum(met) : figures.average(met, argument.table);
  });
}

}  // namespace

std::optional<Obstacle> lack_in_sources(const Question& question) {
  const Kind kind = question.measure.kind;
  for (const Source& source : question.measure.sources) {
    std::vector<SampleNeeds> needs = needs_of(source.join);
    for (const TableExpr& group : source.groups) needs[group.table].add(group.value, true);
    bool keyed = false;
    for (const TableExpr& argument : source.arguments) {
      needs[argument.table].add(argument.value, kind != Kind::distinct && kind != Kind::rows);
      keyed |= argument.value->origin() != nullptr && argument.value->origin()->info.key;
      if (kind == Kind::distinct && argument.table != source.arguments[0].table) return tuples_of_several_tables();
    }
    if (std::optional<Obstacle> obstacle = lack_in_join(question, source.join, std::move(needs))) return obstacle;
    if (kind == Kind::distinct && keyed && source.arguments.size() > 1 &&
        !question.select(source.join.tables[source.arguments[0].table]).whole_samples)
      return Obstacle{marked("a sample gives tuples of keys only when it is whole; track the query")};
  }
  return std::nullopt;
}

Breakdown break_down(const Question& question) {
  bool doubtful = false;
  Breakdown out = leaning_to(question, Leaning::likely, doubtful);
  if (!doubtful) return out;
  for (const Leaning leaning : {Leaning::fewest_rows, Leaning::most_rows}) {
    out = widen(std::move(out), leaning_to(question, leaning, doubtful),
                "the samples cannot tell whether some keys are in a subquery or a set, which widens the interval");
  }
  return out;
}

}  // namespace synopsis::core
