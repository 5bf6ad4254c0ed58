#include "query/estimate/projections.h"

#include <cmath>

#include "engine/families/hash_sketch/jd_estimator.h"
#include "engine/families/hash_sketch/join_keys.h"
#include "engine/families/pairs/pair_sample.h"
#include "engine/sets/estimators.h"
#include "engine/stats/intervals.h"
#include "query/estimate/sample_join.h"
#include "query/estimate/sample_sets.h"

namespace synopsis::core {
namespace {

/// Tuples that are tested one by one are sampled so many times as densely, and the second for groups.
constexpr size_t tested_factor = 16;
constexpr size_t grouped_factor = 64;
constexpr size_t most_tested_tuples = size_t{1} << 18;
constexpr size_t bytes_per_tuple = 100;

bool has_values(const SynopsisPtr& synopsis, size_t place) {
  if (synopsis->method() == Method::pairs) {
    const PairList& list = as<PairSample>(synopsis).list();
    return list.pairs.empty() || list.cells.has(place);
  }
  const auto& sketch = as<HashSketch>(synopsis);
  if (sketch.places().empty() || !sketch.signatures()) return sketch.places().empty();
  return singles_have_cells(sketch, place);
}

void write_sides(const ProjectedJoin& join, const Expr& expression, ByteWriter& out) {
  if (expression.column() != nullptr) out.varint(join.side_of(*expression.column()));
  for (const ExprPtr& argument : expression.arguments) write_sides(join, *argument, out);
}

/// The side's rows that pass its late conditions, if the table's own sample tells.
std::optional<Side::KnownRows> passing_rows(const Question& question, const ProjectedJoin& join, size_t side,
                                            double rows) {
  Scan scan = join.tables.at(side);
  const Selection& selection = question.select(scan);
  if (rows != selection.rows || static_cast<double>(selection.sampled_rows) > worthwhile_rows) return std::nullopt;
  scan = scan.with_conditions(join.late.at(side));
  if (SampleNeeds(scan).lack(question.reader)) return std::nullopt;
  const SampledSize size = sample_size(question, {{scan}, {1, {}}, {}, {}});
  return Side::KnownRows{size.total.value, size.total.variance};
}

}  // namespace

std::optional<StoredProjection> StoredProjection::find(const Question& question, const ProjectedJoin& join,
                                                       Method method) {
  for (const Params& shape : method == Method::pairs ? std::vector{Params()} : question.shapes(method)) {
    const std::optional<ProjectedJoin> stored = join.as_stored([&](const ProjectedJoin& each, size_t side) {
      return question.select(each.tables.at(side)).has(each.side_spec(side, method, shape));
    });
    if (stored && !stored->unfit_for(method)) return StoredProjection{*stored, method, shape};
  }
  return std::nullopt;
}

Entry StoredProjection::side(const Question& question, size_t side) const {
  return question.reader.synopses.merged(question.select(join.tables.at(side)), join.side_spec(side, method, shape));
}

std::optional<Obstacle> StoredProjection::lack_of_values(const Question& question, const Exprs& others) const {
  for (const TableColumn& column : join.tested_columns(others)) {
    const SynopsisPtr synopsis = side(question, column.table).synopsis;
    if (!synopsis || has_values(synopsis, *join.place_of(column.table, column.name))) continue;
    const Selection& selection = question.select(join.tables.at(column.table));
    return Obstacle{
        fmt::format("the projection was kept without the values of column {} of table {}, since that was no filter{}",
                    shown(column.name), shown(selection.table->name),
                    method == Method::pairs ? "" : fmt::format(" or has over {} bytes", most_signature_bytes)),
        selection.partitions.size(), ErrorCode::unanswerable, true};
  }
  return std::nullopt;
}

uint64_t StoredProjection::identity(const Question& question) const {
  ByteWriter out;
  for (size_t side = 0; side < 2; ++side) {
    out.varint(question.select(join.tables.at(side)).key);
    out.varint(spec_id(join.side_spec(side, method, shape)));
  }
  for (const Exprs* conditions : {join.late.data(), &join.late[1], &join.across}) {
    out.varint(conditions->size());
    for (const ExprPtr& condition : *conditions) write_fingerprint(*condition, out), write_sides(join, *condition, out);
  }
  for (const auto& [left, right] : join.equal) out.text(left), out.text(right);
  return murmur3(out.take(), 0);
}

std::optional<Obstacle> lack_of_projection(const Question& question, const ProjectedJoin& join, Method method) {
  if (std::optional<std::string> why = join.unfit_for(method)) return Obstacle{std::move(*why)};
  if (const auto stored = StoredProjection::find(question, join, method)) return stored->lack_of_values(question);
  const auto lack = [&](const Params& shape) {
    const std::optional<Obstacle> first = lack_of(question.select(join.tables[0]), join.side_spec(0, method, shape));
    return first ? first : lack_of(question.select(join.tables[1]), join.side_spec(1, method, shape));
  };
  return method == Method::pairs ? lack({}) : offer_any_shape(question, method, lack).obstacle;
}

SampledTuples::SampledTuples(const Question& question, StoredProjection stored, bool many)
    : question_(question), stored_(std::move(stored)) {
  const std::array entries = {stored_.side(question, 0), stored_.side(question, 1)};
  synopses_ = {entries[0].synopsis, entries[1].synopsis};
  if (!synopses_[0] || !synopses_[1]) return;
  stored_.method == Method::pairs ? from_pair_samples(entries, many) : from_sketches(entries);
  if (stored_.join.has_late_conditions()) values_->filter(tuples_);
}

void SampledTuples::from_pair_samples(const std::array<Entry, 2>& entries, bool many) {
  const ProjectedJoin& join = stored_.join;
  std::array sides = {Side(as<PairSample>(synopses_[0]).list()), Side(as<PairSample>(synopses_[1]).list())};
  values_.emplace(question_, join, std::array{&sides[0].list().cells, &sides[1].list().cells});
  for (size_t i = 0; i < 2; ++i) {
    Side& side = sides.at(i);
    const auto rows = static_cast<double>(entries.at(i).rows);
    const bool late = !join.late.at(i).empty();
    const auto passing = late && !side.region().whole() ? passing_rows(question_, join, i, rows) : std::nullopt;
    if (!passing) side.calibrate({rows});
    if (late) side.keep([&](uint64_t part) { return !values_->passes(i, part).never(); });
    if (passing) side.calibrate(*passing);
    if (many) sampled_values_.at(i) = static_cast<double>(side.values().size());
  }
  size_t size = std::min(synopses_[0]->params().size, synopses_[1]->params().size);
  const size_t factor = many ? grouped_factor : join.across.empty() && join.equal.empty() ? 1 : tested_factor;
  size = question_.hashes != 0 ? question_.hashes : std::max(size, std::min(size * factor, most_tested_tuples));
  const bool uneven = sides[0].has_unexplored_keys() || sides[1].has_unexplored_keys();
  question_.reader.budget.hold(bytes_per_tuple * std::min(uneven ? most_projected(size) : size,
                                                          (sides[0].rows().size() + 1) * (sides[1].rows().size() + 1)));
  tuples_ = project_join(sides[0], sides[1], join.positions(0), size, question_.reader.budget);
}

void SampledTuples::from_sketches(const std::array<Entry, 2>& entries) {
  const auto& left = as<HashSketch>(entries[0].synopsis);
  const auto& right = as<HashSketch>(entries[1].synopsis);
  require_sound(left.params() == right.params(), "a sketch is of the wrong size");
  Budget& budget = question_.reader.budget;
  std::array<double, 2> shares = {1, 1};
  bool hides = false;
  for (size_t i = 0; i < 2 && !left.places().empty() && !right.places().empty(); ++i) {
    const HashSketch& sketch = i == 0 ? left : right;
    SingledValues values = sketch.signatures() ? singled_values(sketch) : SingledValues();
    hides |= hides_frequent_values(values, sketch.params().sketches, question_.confidence);
    singled_.at(i) = std::move(values.list);
    shares.at(i) = values.share;
    sketched_.detected *= values.detected;
    sampled_values_.at(i) = static_cast<double>(values.parts.size());
  }
  values_.emplace(question_, stored_.join, std::array<const PartCells*, 2>{&singled_[0].cells, &singled_[1].cells});
  budget.hold(bytes_per_tuple * most_tested_tuples);
  tuples_ = project_join(Side(singled_[0], shares[0]), Side(singled_[1], shares[1]), 1, most_tested_tuples, budget);
  const Estimate sampled = count(tuples_);
  const Estimate all = estimate_join_distinct(left, right, question_.confidence, budget);
  if (sampled.exact) return;
  tuples_.notes = all.notes;
  if (sampled.value > 0 && sampled.low <= all.high && all.low <= sampled.high)
    sketched_.scale = all.value / sampled.value;
  if (sampled.value < all.low || hides) sketched_.unseen = std::max(all.high - sampled.value, 0.0);
}

Estimate SampledTuples::count(const Projected& some, std::array<bool, 2> fixed) const {
  const double confidence = question_.confidence;
  Estimate sampled = estimate_distinct(some.set(confidence), confidence);
  if (stored_.method == Method::pairs || (some.seen.whole() && sketched_.detected == 1)) return sampled;
  // The shares of the values that were singled out are themselves estimates.
  const double sides = (some.seen.region.left.whole() ? 0 : 1) + (some.seen.region.right.whole() ? 0 : 1);
  const double error = normal_radius(confidence) * level_noise(stored_.shape.sketches) * std::sqrt(sides);
  const Range range = product_interval(sampled.value, {sampled.low, sampled.high}, 1, {1 - error, 1 + error});
  const bool of_one_value = fixed[0] || fixed[1];
  Estimate estimate = Estimate::within(sampled.value * (of_one_value ? 1 / sketched_.detected : sketched_.scale),
                                       {range.low, std::max(range.high, 1.0) / sketched_.detected + sketched_.unseen});
  estimate.notes = some.notes;
  if (some.seen.size() < 10 || sketched_.unseen > 0)
    estimate.note("the sketches single out few of the values that join, so the interval is wide; track it using pairs");
  return estimate;
}

}  // namespace synopsis::core
