#include "query/estimate/projection_groups.h"

#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "query/estimate/projections.h"
#include "query/estimate/sample_groups.h"

namespace synopsis::core {
namespace {

struct Group {
  std::vector<Datum> key;
  std::array<uint64_t, 2> parts{};  ///< Of one of its tuples.
  std::vector<uint32_t> seen{};
  std::vector<uint32_t> open{};
};

/// Whether all tuples of a group have the same part of that side.
bool is_fixed(const ProjectedJoin& join, const Exprs& groups, size_t side) {
  return std::ranges::all_of(join.columns, [&](const TableColumn& column) {
    return column.table != side || std::ranges::any_of(groups, [&](const ExprPtr& group) {
             return group->origin() != nullptr && join.side_of(*group->column()) == side &&
                    group->origin()->folded == column.name;
           });
  });
}

std::unordered_map<uint64_t, Group> split(const Question& question, const ProjectedJoin& join, const Exprs& expressions,
                                          SampledTuples& sampled) {
  std::unordered_map<uint64_t, Group> groups;
  std::array<uint64_t, 2> read = {0, 0};
  for (const auto& [id, use] : uses_of(expressions)) read.at(join.side_of(*use.column->column())) = whole_threshold;
  HashMap<Group*> by_parts;
  const auto group_of = [&](uint64_t hash, uint64_t left) -> Group& {
    const std::array<uint64_t, 2> parts = parts_of(hash, left);
    Group*& group = by_parts[extend_key(parts[0] & read[0], parts[1] & read[1])];
    if (group != nullptr) return *group;
    std::vector<Datum> key;
    for (const ExprPtr& each : expressions) key.push_back(sampled.values().evaluate(each, parts).value);
    const uint64_t identity = group_identity(key, question.reader.catalog.seed);
    question.reader.budget.hold(sizeof(Group));
    return *(group = &groups.try_emplace(identity, Group{std::move(key), parts}).first->second);
  };
  const Projected& tuples = sampled.tuples();
  for (uint32_t i = 0; i < tuples.seen.size(); ++i)
    group_of(tuples.seen.hashes[i], tuples.seen.lefts[i]).seen.push_back(i);
  for (uint32_t i = 0; i < tuples.open.pairs().size(); ++i)
    group_of(tuples.open.pairs()[i].hash, tuples.open.pairs()[i].left).open.push_back(i);
  return groups;
}

Estimate count_group(const SampledTuples& sampled, const Group& group, std::array<bool, 2> fixed) {
  const Region& region = sampled.tuples().seen.region;
  const double own_weight =
      (fixed[0] ? region.left.weight(group.parts[0]) : 1) * (fixed[1] ? region.right.weight(group.parts[1]) : 1);
  Projected own = subset(sampled.tuples(), group.seen, group.open, 1 / own_weight);
  if (fixed[0]) own.seen.region.left = {};
  if (fixed[1]) own.seen.region.right = {};
  // The reach of a value that was not sampled is among all the other side's values, of which a group may have just one.
  if (fixed[0] || fixed[1]) own.seen.region.left.reach = own.seen.region.right.reach = 1;
  return sampled.count(own, fixed);
}

/// A row with a NULL is in no tuple, and SQL would give it a group.
void note_nulls(const Question& question, const ProjectedJoin& join, Attempt& attempt) {
  for (const TableColumn& column : join.columns) {
    const Scan& table = join.tables.at(column.table);
    const auto excludes_them = [&](const ExprPtr& condition) {
      const ExprPtr tested = null_tested(condition, false);
      return tested && tested->origin() != nullptr && tested->origin()->folded == column.name;
    };
    if (null_rows(question.reader, question.select(table), column.name) == 0.0 ||
        std::ranges::any_of(table.conjuncts(), excludes_them))
      continue;
    attempt.breakdown->unseen += 1;
    attempt.breakdown->elsewhere = Cell::of({0, 0, unbounded}, true);
    attempt.estimate.note(fmt::format(
        "column {} has NULLs, which a projection leaves out, so their groups have no row here", shown(column.name)));
  }
}

Attempt estimate_groups(const Question& question, const StoredProjection& stored, const Exprs& expressions) {
  SampledTuples sampled(question, stored, true);
  const std::array fixed = {is_fixed(stored.join, expressions, 0), is_fixed(stored.join, expressions, 1)};
  Breakdown out = {.of_projection = true};
  for (auto& [identity, group] : split(question, stored.join, expressions, sampled)) {
    question.reader.budget.check();
    const Estimate count = count_group(sampled, group, fixed);
    if (count.value == 0 && count.high > 0) ++out.unseen;
    if (count.value > 0) out.groups[identity] = {std::move(group.key), Cell::of(count, true)};
  }
  const HashSample& seen = sampled.tuples().seen;
  const Estimate nothing = sampled.count(subset(sampled.tuples(), {}, {}));
  out.elsewhere = Cell::of(nothing.exact && out.unseen == 0 ? nothing : Estimate{0, 0, unbounded}, true);
  Estimate noted = Estimate::exactly(0);
  if (!nothing.exact) {
    double possible = 1;
    for (const auto& [side, name] : ProjectedJoin{stored.join.tables, {}, {}}.tested_columns(expressions)) {
      const SideRegion& region = side == 0 ? seen.region.left : seen.region.right;
      possible *= region.whole() ? sampled.sampled_values(side) : unbounded;
      if (!region.whole() && fixed.at(side)) {
        noted.note(fmt::format("only about {:.2g}% of the values of {} were sampled, and the others have no row here",
                               100 * kept_share(region.threshold), shown(name)));
      }
    }
    possible = std::min({possible, possible_groups(question, question.measure.sources[0]), 0x1p53});
    out.unseen = std::max(out.unseen, possible - static_cast<double>(out.groups.size()));
  }
  return {.estimate = std::move(noted), .method = stored.method, .breakdown = std::move(out)};
}

}  // namespace

std::optional<std::variant<Attempt, Obstacle>> groups_of_projection(const Question& question, Method method) {
  const Measure& measure = question.measure;
  if (measure.kind != Measure::Kind::distinct || measure.sources.size() != 1) return std::nullopt;
  Exprs groups;
  for (const TableExpr& group : measure.sources[0].groups) groups.push_back(group.value);
  for (const ProjectedJoin& join : ProjectedJoin::of_groups(measure.sources[0])) {
    const std::optional<StoredProjection> stored = StoredProjection::find(question, join, method);
    if (!stored) continue;
    if (std::optional<Obstacle> obstacle = stored->lack_of_values(question, groups)) return std::move(*obstacle);
    Attempt attempt = estimate_groups(question, *stored, groups);
    note_nulls(question, join, attempt);
    return attempt;
  }
  return std::nullopt;
}

}  // namespace synopsis::core
