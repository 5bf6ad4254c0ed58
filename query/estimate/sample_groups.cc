#include "query/estimate/sample_groups.h"

#include <cmath>

#include "engine/sets/estimators.h"
#include "query/estimate/cube_sets.h"
#include "query/estimate/doubtful_rows.h"
#include "query/estimate/frequent_groups.h"
#include "query/estimate/group_figures.h"
#include "query/estimate/sample_sets.h"

namespace synopsis::core {
namespace {

using Kind = Measure::Kind;
using Groups = GroupedRows::Groups;

Breakdown count_rows(const Question& question, const GroupedRows& rows) {
  const bool one_table = rows.rows().size() == 1;
  const GroupedRows::Sizes sizes = rows.sizes();
  HashMap<double> sampled;
  Breakdown out = by_size(
      question, rows, sizes,
      [&](const JoinRows&, const SampledSize& size) {
        return Cell::of(estimate_rows(size, one_table, question.confidence), true);
      },
      &sampled);
  const Source& source = rows.source();
  if (source.groups.empty() || sizes.all.total.exact) return out;
  count_frequent_groups(question, rows, out);
  std::vector<double> tuples;
  for (const std::optional<SampledSize>& group : sizes.groups) {
    if (group && group->total.tuples > 0) tuples.push_back(std::max(std::round(group->total.entries()), 1.0));
  }
  const double room = possible_groups(question, source) - static_cast<double>(out.groups.size());
  if (room <= 0) return out;
  mark_rare_groups(rows, sampled, out);
  const Total entries = rows.totals().without_copies(counting(rows.rows()), sizes.all.total);
  out.unseen = std::clamp(estimate_unseen(tuples, entries, one_table, question.confidence).interval.high, 1.0, room);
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

/// One source's values in each group, by `group_identity`.
struct GroupSets {
  std::unordered_map<uint64_t, std::pair<std::vector<Datum>, MultisetPtr>> groups{};
  MultisetPtr elsewhere{};
};

CountedValues counted_values(const Question& question, GroupedRows& rows, const std::vector<std::string>& columns) {
  const size_t table = rows.source().arguments[0].table;
  const size_t arity = rows.source().arguments.size();
  const auto of_row = [&rows, &columns, table, arity, seed = question.reader.catalog.seed](const SampledRow& row) {
    if (!columns.empty()) {
      const auto [tuple, first] =
          stored_hashes(rows.totals().join().tables[table].parts[row.part].data(), row.row, columns, seed);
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
  return {table, arity, columns.size() == 1 ? columns[0] : "", of_row};
}

std::optional<CubeKeys> cube_keys(const Question& question, const Source& source,
                                  std::span<const std::string> columns) {
  if (!source.join.shape.groups.empty() || columns.size() != 1) return std::nullopt;
  Exprs groups;
  for (const TableExpr& group : source.groups) groups.push_back(group.value);
  return CubeKeys::of(question, source.join.tables[0], groups, columns[0]);
}

/// Each group is taken from the cubes or from the sampled rows, whichever knows it better.
GroupSets sets_of(const Question& question, const Source& source, Leaning leaning, bool& doubtful) {
  const std::vector<std::string> columns = stored_arguments(source);
  std::optional<CubeKeys> cubes = cube_keys(question, source, columns);
  GroupSets out;
  if (cubes) {
    bool suffice = true;
    for (auto& [identity, group] : cubes->groups) {
      limit_to_column(question, source.join.tables[0], columns, group.set);
      out.groups[identity] = {group.key, std::make_shared<const Multiset>(group.set)};
      suffice &= group.suffices;
    }
    out.elsewhere = std::make_shared<const Multiset>(make_multiset(std::make_shared<HashSample>(), {0, 0}));
    if (suffice) return out;
  }
  GroupedRows rows(question, source, leaning);
  doubtful |= rows.doubtful();
  const SampledValues values(rows.totals(), counted_values(question, rows, columns));
  const double stray_rows = rows.stray_rows();
  const auto limited = [&](Multiset set) {
    if (!columns.empty())
      limit_to_column(question, rows.source().join.tables[rows.source().arguments[0].table], columns, set);
    return std::make_shared<const Multiset>(std::move(set));
  };
  const auto in_cubes = [&](uint64_t identity) -> const CubeKeys::Group* {
    return cubes && cubes->groups.contains(identity) ? &cubes->groups.at(identity) : nullptr;
  };
  const uint64_t seed = question.reader.catalog.seed;
  const auto values_of = [&](const GroupedRows::Group& group) -> std::optional<Multiset> {
    const CubeKeys::Group* known = in_cubes(group_identity(group.key, seed));
    if (known != nullptr && known->suffices) return std::nullopt;
    return values.values(group.rows, question.confidence, stray_rows);
  };
  for (auto& [key, found] : rows.map(Groups::met, values_of, columns.empty())) {
    if (!found) continue;
    const uint64_t identity = group_identity(key, seed);
    MultisetPtr set = limited(std::move(*found));
    if (in_cubes(identity) == nullptr || !cubes_are_better(in_cubes(identity)->set, *set, question.confidence))
      out.groups[identity] = {std::move(key), std::move(set)};
  }
  if (!cubes && !source.groups.empty())
    out.elsewhere = limited(values.values(rows.no_rows(), question.confidence, stray_rows));
  return out;
}

Breakdown count_distinct(const Question& question, Leaning leaning, bool& doubtful) {
  struct Group {
    std::vector<Datum> key;
    std::vector<MultisetPtr> sets;
  };
  const std::vector<Source>& sources = question.measure.sources;
  std::unordered_map<uint64_t, Group> groups;
  std::vector<MultisetPtr> elsewhere;
  for (size_t i = 0; i < sources.size(); ++i) {
    GroupSets own = sets_of(question, sources[i], leaning, doubtful);
    for (auto& [identity, group] : own.groups) {
      groups.try_emplace(identity, Group{std::move(group.first), std::vector<MultisetPtr>(sources.size())})
          .first->second.sets[i] = group.second;
    }
    elsewhere.push_back(own.elsewhere);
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
  GroupedRows rows(question, question.measure.sources[0], leaning);
  const Source& source = rows.source();
  doubtful = rows.doubtful();
  if (kind == Kind::rows) return count_rows(question, rows);
  const TableExpr& argument = source.arguments[0];
  if (kind == Kind::minimum || kind == Kind::maximum) {
    const Reading reading = argument.value->type == ValueType::automatic ? Reading::natural : Reading::plain;
    const auto extreme = [&](const JoinRows& met) {
      return sampled_extreme(rows.totals(), met, argument.table, rows.argument(0), reading, kind == Kind::maximum);
    };
    return by_group(question, rows, extreme, /*reads_arguments=*/true);
  }
  const ValueFigures figures = figures_of(question, rows);
  if (kind == Kind::average) {
    const double stray = rows.stray_rows();
    return by_group(question, rows, [&](const JoinRows& met) { return figures.average(met, argument.table, stray); });
  }
  return by_size(question, rows, rows.sizes(), [&](const JoinRows& met, const SampledSize& size) {
    return figures.sum(met, size, source.arguments.size() == 1 ? std::optional(argument.table) : std::nullopt);
  });
}

/// A cell that is no number fails a sum where the sample has it. Elsewhere only the roll-in has seen it.
Breakdown noting_unread_cells(const Measure& measure, Breakdown figures) {
  if (measure.kind != Kind::sum && measure.kind != Kind::average) return figures;
  for (const TableExpr& factor : measure.sources[0].arguments) {
    const StoredColumn* column = factor.value->op == Expr::Op::cast ? factor.value->arguments[0]->origin() : nullptr;
    if (column == nullptr || column->info.census.cells() == 0 || column->info.census.all_read_as(Sense::number))
      continue;
    const Cell note = Cell::between({}, {}, {},
                                    {fmt::format("column {} has cells that are not surely numbers, and the interval "
                                                 "does not allow for those",
                                                 shown(column->info.name))});
    figures = transform(std::move(figures), [&](const Cell& cell) {
      return cell.exact() ? cell : derived(cell.value, cell.low(), cell.high(), std::array{cell, note});
    });
  }
  return figures;
}

}  // namespace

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

std::optional<Obstacle> lack_in_sources(const Question& question) {
  const Kind kind = question.measure.kind;
  for (const Source& source : question.measure.sources) {
    bool keyed = false;
    for (const TableExpr& argument : source.arguments) {
      keyed |= argument.value->origin() != nullptr && argument.value->origin()->info.key;
      if (kind == Kind::distinct && argument.table != source.arguments[0].table) return tuples_of_several_tables();
    }
    if (std::optional<Obstacle> obstacle = lack_in_join(question, source.join, needs_of(source, kind))) return obstacle;
    if (kind == Kind::distinct && keyed && source.arguments.size() > 1 &&
        !question.select(source.join.tables[source.arguments[0].table]).whole_samples)
      return Obstacle{marked("a sample gives tuples of keys only when it is whole; track the query")};
  }
  return std::nullopt;
}

Breakdown break_down(const Question& question) {
  bool doubtful = false;
  Breakdown out = noting_unread_cells(question.measure, leaning_to(question, Leaning::likely, doubtful));
  if (!doubtful) return out;
  const std::string note =
      "the samples cannot tell whether some keys are in a subquery or a set, which widens the interval";
  const Breakdown of_fewest = leaning_to(question, Leaning::fewest_rows, doubtful);
  out = widen(widen(std::move(out), of_fewest, note), leaning_to(question, Leaning::most_rows, doubtful), note);
  const Kind kind = question.measure.kind;
  if (kind == Kind::sum || kind == Kind::average) allow_for_any_doubtful_rows(question, of_fewest, note, out);
  return out;
}

}  // namespace synopsis::core
