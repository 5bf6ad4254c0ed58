#include "query/estimate/tuple_values.h"

namespace synopsis::core {
namespace {

/// A side's values come from all its partitions, so what those disagree on is unknown.
ConventionsPtr conventions_of(const Selection& selection) {
  std::optional<Conventions> common;
  for (const PartitionPtr& partition : selection.partitions) {
    const Conventions& own = partition->provenance->conventions;
    common = common ? common_conventions(*common, own) : own;
  }
  return common && common->given() ? std::make_shared<const Conventions>(*common) : nullptr;
}

}  // namespace

TupleValues::TupleValues(const Question& question, const ProjectedJoin& join, std::array<const PartCells*, 2> cells)
    : join_(join),
      cells_(cells),
      conventions_{conventions_of(question.select(join.tables[0])), conventions_of(question.select(join.tables[1]))},
      evaluator_(question.reader.catalog.seed, question.reader.budget) {}

std::pair<const Values*, size_t> TupleValues::cell_of(size_t side, const std::string& column, uint64_t part) const {
  const PartCells& cells = *cells_.at(side);
  const size_t place = cells.place_of(part);
  require_sound(place < cells.parts.size(), "a pair has no values");
  return {&*cells.columns[*join_.place_of(side, column)], place};
}

Cell TupleValues::evaluate(const ExprPtr& expression, std::array<uint64_t, 2> parts) {
  return evaluator_.evaluate(*expression, [&](const ColumnRef& column) {
    if (!types_.contains(column.id)) types_[column.id] = uses_of({expression}).at(column.id).column->type;
    const size_t side = join_.side_of(column);
    const auto [values, place] = cell_of(side, column.origin->folded, parts.at(side));
    return Cell{Datum::of_cell(values->cell(place), types_[column.id], conventions_.at(side))};
  });
}

Weight TupleValues::passes(const Exprs& conditions, std::array<uint64_t, 2> parts) {
  Weight all;
  for (size_t i = 0; i < conditions.size() && !all.never(); ++i) {
    const Cell cell = evaluate(conditions[i], parts);
    if (!cell.exact() && doubt_.empty() && !cell.uncertainty->notes.empty()) doubt_ = cell.uncertainty->notes[0];
    all = all * Weight::of(cell);
  }
  return all;
}

const Weight& TupleValues::passes(size_t side, uint64_t part) {
  std::optional<Weight>& known = passing_.at(side)[part + 1];
  if (!known) known = passes(join_.late.at(side), {part, part});
  return *known;
}

Weight TupleValues::passes(std::array<uint64_t, 2> parts) {
  for (const auto& [left, right] : join_.equal) {
    const auto [lefts, i] = cell_of(0, left, parts[0]);
    const auto [rights, j] = cell_of(1, right, parts[1]);
    if (lefts->hash(i, 0) != rights->hash(j, 0)) return Weight::exactly(0);
  }
  const Weight sides = passes(0, parts[0]) * passes(1, parts[1]);
  return sides.never() ? sides : sides * passes(join_.across, parts);
}

void TupleValues::filter(Projected& tuples) {
  Doubt doubt;
  const auto likely = [&](uint64_t hash, uint64_t left, bool may_be_joined) {
    const std::array<uint64_t, 2> parts = parts_of(hash, left);
    const Weight passing = passes(parts);
    if (passing.low != passing.high && may_be_joined)
      (passing.value > 0 ? doubt.surplus : doubt.missing) += tuples.seen.weight_of(parts[0], parts[1]);
    return passing.value > 0;
  };
  std::vector<uint32_t> seen;
  std::vector<uint32_t> open;
  for (uint32_t i = 0; i < tuples.seen.size(); ++i) {
    if (likely(tuples.seen.hashes[i], tuples.seen.lefts[i], true)) seen.push_back(i);
  }
  for (uint32_t i = 0; i < tuples.open.pairs().size(); ++i) {
    const OpenPair& pair = tuples.open.pairs()[i];
    if (likely(pair.hash, pair.left, pair.unknown())) open.push_back(i);
  }
  tuples = subset(tuples, seen, open);
  tuples.doubt = doubt;
  if (!join_.equal.empty()) tuples.seen.region.left.reach = tuples.seen.region.right.reach = 1;
  if (doubt.values() > 0) tuples.notes.push_back("some values of the tuples could go either way: " + doubt_);
}

Projected subset(const Projected& all, std::span<const uint32_t> seen, std::span<const uint32_t> open, double scale) {
  Projected out = {{}, all.open.subset(open, scale), all.doubt, all.notes};
  out.seen.threshold = all.seen.threshold;
  out.seen.split = all.seen.split;
  out.seen.region = all.seen.region;
  out.seen.counts.assign(seen.size(), 1);
  for (const uint32_t place : seen) {
    out.seen.hashes.push_back(all.seen.hashes[place]);
    out.seen.lefts.push_back(all.seen.lefts[place]);
  }
  return out;
}

}  // namespace synopsis::core
