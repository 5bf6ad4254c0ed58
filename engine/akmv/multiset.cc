#include "engine/akmv/multiset.h"

#include <algorithm>

#include "engine/base/fail.h"

namespace synopsis::core {
namespace {

constexpr size_t most_supersets = 4;
constexpr size_t most_depth = 1000;

using SamplePtr = std::shared_ptr<const HashSample>;

/// The operands' samples over the one region that all of them cover.
std::vector<SamplePtr> common_region(std::span<const MultisetPtr> operands) {
  Region region;
  uint32_t split = 0;
  std::vector<SamplePtr> samples;
  for (const MultisetPtr& operand : operands) {
    const SamplePtr& sample = samples.emplace_back(operand->sample);
    region = {std::min(region.left, sample->region.left), std::min(region.right, sample->region.right)};
    if (!sample->region.whole()) split = sample->split;
  }
  if (region.whole()) return samples;
  for (SamplePtr& sample : samples) {
    if (sample->split != split && sample->size() > 0) {
      fail(ErrorCode::unanswerable,
           "these tuples were sampled by different columns and cannot be combined; track the join with a sample_rows "
           "that holds its inputs whole");
    }
    if (sample->region == region) continue;
    HashSample part = restrict_to(*sample, region);
    part.split = split;
    sample = std::make_shared<HashSample>(std::move(part));
  }
  return samples;
}

/// For the operators whose result lies within `a`.
HashSample within_first(SetOp op, const HashSample& a, const HashSample& b) {
  HashSample out;
  out.threshold = std::min(a.threshold, b.threshold);
  out.split = a.split;
  out.region = a.region;
  const size_t end = a.count_below(out.threshold);
  for (size_t i = 0, j = 0; i < end; ++i) {
    while (j < b.size() && b.hashes[j] < a.hashes[i]) ++j;
    const int64_t other = j < b.size() && b.hashes[j] == a.hashes[i] ? b.counts[j] : 0;
    int64_t count = op == SetOp::except_all ? a.counts[i] - other : std::min(a.counts[i], other);
    if (op == SetOp::set_except) count = other > 0 ? 0 : a.counts[i];
    if (count <= 0) continue;
    out.hashes.push_back(a.hashes[i]);
    out.counts.push_back(count);
    if (out.split != 0) out.lefts.push_back(a.lefts[i]);
  }
  return out;
}

Range less(Range range, double seen) { return {std::max(0.0, range.low - seen), std::max(0.0, range.high - seen)}; }

/// Bounds on what lies outside the sample, from the same bounds on the two operands.
Range unseen_bounds(bool intersect, Range a, Range b) {
  if (intersect) return {0, std::min(a.high, b.high)};
  return {b.high == unbounded ? 0 : std::max(0.0, a.low - b.high), a.high};
}

void bound_union(std::span<const MultisetPtr> operands, Multiset& out) {
  Range distinct{static_cast<double>(out.live), 0};
  Range rows{0, 0};
  double largest = 0;
  for (const MultisetPtr& operand : operands) {
    distinct = {std::max(distinct.low, operand->distinct_bounds.low), distinct.high + operand->distinct_bounds.high};
    rows = {rows.low + operand->row_bounds.low, rows.high + operand->row_bounds.high};
    largest = std::max(largest, operand->distinct);
    out.missing += operand->missing;
    out.surplus += operand->surplus;
  }
  out.distinct_bounds = distinct;
  out.row_bounds = rows;
  out.distinct = std::max(out.unclamped, largest);
}

/// A result that lies within a small operand is better estimated as that operand's size times the sampled share.
void choose_base(Multiset& out) {
  std::sort(out.supersets.begin(), out.supersets.end(),
            [](const MultisetPtr& a, const MultisetPtr& b) { return a->distinct < b->distinct; });
  const auto base = std::find_if(out.supersets.begin(), out.supersets.end(), [&](const MultisetPtr& superset) {
    return superset->sample->threshold > out.sample->threshold && superset->missing + superset->surplus == 0;
  });
  if (base != out.supersets.end() && out.sample->region.whole()) {
    out.base = *base;
    out.base_live = tally_within(*out.base->sample, *out.sample).live;
    out.unclamped =
        out.live == 0 ? 0 : out.base->unclamped * static_cast<double>(out.live) / static_cast<double>(out.base_live);
  }
  out.distinct = std::min(out.unclamped, out.supersets.front()->distinct);
  if (out.supersets.size() <= most_supersets) return;
  out.supersets.resize(most_supersets);
  if (out.base && std::count(out.supersets.begin(), out.supersets.end(), out.base) == 0)
    out.supersets.back() = out.base;
}

void bound_within(SetOp op, const MultisetPtr& a, const MultisetPtr& b, Multiset& out) {
  const bool intersect = op == SetOp::set_intersect || op == SetOp::intersect_all;
  const Tallies a_seen = tally_within(*a->sample, *out.sample);
  const Tallies b_seen = tally_within(*b->sample, *out.sample);
  const auto live = static_cast<double>(out.live);
  const Range values = unseen_bounds(intersect, less(a->distinct_bounds, static_cast<double>(a_seen.live)),
                                     less(b->distinct_bounds, static_cast<double>(b_seen.live)));
  const Range rows = unseen_bounds(intersect, less(a->row_bounds, a_seen.rows), less(b->row_bounds, b_seen.rows));
  out.missing = a->missing + (intersect ? b->missing : b->surplus);
  out.surplus = a->surplus + (intersect ? b->surplus : b->missing);
  if (op == SetOp::except_all) {  // Only here does a multiplicity decide whether a value is in the result.
    out.missing += out.rough_values;
    out.surplus += out.rough_values;
  }
  const double most = std::min(a->distinct_bounds.high, intersect ? b->distinct_bounds.high : unbounded);
  out.distinct_bounds = {std::max(0.0, live + values.low - out.surplus),
                         std::min(most, live + values.high + out.missing)};
  out.row_bounds = {out.sampled_rows + rows.low, out.sampled_rows + rows.high};
  if (out.missing + out.surplus + out.rough_values > 0) out.row_bounds = {0, a->row_bounds.high};
  for (const MultisetPtr& operand : {a, b}) {
    auto superset = std::make_shared<Multiset>(*operand);  // Without its links, which would keep a whole chain alive.
    superset->supersets.clear();
    superset->sources.clear();
    superset->depth = superset->base ? superset->base->depth + 1 : 0;
    out.supersets.push_back(std::move(superset));
    out.supersets.insert(out.supersets.end(), operand->supersets.begin(), operand->supersets.end());
    if (!intersect) break;
  }
  choose_base(out);
}

Multiset measure(SamplePtr sample) {
  Multiset set;
  for (const int64_t count : sample->counts) {
    set.live += count > 0 ? 1 : 0;
    set.sampled_rows += static_cast<double>(count);
  }
  set.unclamped = set.live == 0 ? 0 : static_cast<double>(set.live) / sample->share();
  set.sample = std::move(sample);
  return set;
}

}  // namespace

Tallies tally_within(const HashSample& sample, const HashSample& frame) {
  if (sample.region != frame.region && sample.size() > 0) return tally_within(restrict_to(sample, frame.region), frame);
  Tallies tallies;
  const size_t end = sample.count_below(frame.threshold);
  for (size_t i = 0; i < end; ++i) {
    const auto count = static_cast<double>(sample.counts[i]);
    tallies.live += count > 0 ? 1 : 0;
    tallies.rows += count;
    tallies.squares += count * count;
    tallies.largest = std::max(tallies.largest, count);
  }
  return tallies;
}

Multiset make_multiset(SamplePtr sample, Range rows, double missing) {
  Multiset set = measure(std::move(sample));
  const auto live = static_cast<double>(set.live);
  const bool whole = set.sample->whole();
  set.missing = missing;
  set.row_bounds = rows;
  set.distinct_bounds = {live, whole           ? live + missing
                               : rows.single() ? live + rows.high - set.sampled_rows
                                               : rows.high};
  set.distinct_bounds.high = std::max(live, set.distinct_bounds.high);
  set.distinct = set.distinct_bounds.clamp(set.unclamped);
  if (!set.distinct_bounds.single() && set.live * 2 < set.sample->size()) {
    set.notes.emplace_back(
        "deletions have hollowed out a synopsis; roll its partition in again with --replace, or "
        "track the query using two_level");
  }
  return set;
}

MultisetPtr as_set(const MultisetPtr& multiset) {
  return multiset->flat ? multiset : combine(SetOp::set_union, {&multiset, 1}, 0);
}

MultisetPtr combine(SetOp op, std::span<const MultisetPtr> operands, size_t limit) {
  const std::vector<SamplePtr> samples = common_region(operands);
  const bool is_union = op == SetOp::set_union || op == SetOp::union_all;
  std::vector<const HashSample*> parts;
  size_t largest = default_result_hashes;
  for (const SamplePtr& sample : samples) {
    if (keeps_multiplicities(op) && !sample->counted) {
      fail(ErrorCode::unanswerable,
           "an imported theta sketch has no counters, so it cannot be used with union all, "
           "intersect all or except all; use |, & or -");
    }
    parts.push_back(sample.get());
    largest = std::max(largest, sample->size());
  }
  if (limit == 0) limit = largest;
  HashSample result = is_union ? add_up(parts, limit) : within_first(op, *parts[0], *parts[1]);
  result.truncate(limit);
  if (!keeps_multiplicities(op)) {
    for (int64_t& count : result.counts) count = std::min<int64_t>(count, 1);
    result.counted = true;
  }
  Multiset out = measure(std::make_shared<HashSample>(std::move(result)));
  for (const MultisetPtr& operand : keeps_multiplicities(op) ? operands : operands.first(0)) {
    out.rough_values += operand->rough_values;
    out.rough_rows += operand->rough_rows;
  }
  if (is_union) {
    bound_union(operands, out);
  } else {
    bound_within(op, operands[0], operands[1], out);
  }
  if (out.sample->whole() && out.missing + out.surplus == 0) {
    out.distinct_bounds = {static_cast<double>(out.live), static_cast<double>(out.live)};
  }
  out.distinct = out.distinct_bounds.clamp(out.distinct);
  out.flat = !keeps_multiplicities(op);
  out.summed = op == SetOp::union_all;
  if (out.flat) out.row_bounds = out.distinct_bounds;
  if (out.summed) out.sources.assign(operands.begin(), operands.end());
  if (!out.summed && !out.flat)
    out.sources = operands[0]->summed || operands[0]->sources.empty() ? std::vector{operands[0]} : operands[0]->sources;
  out.depth = out.base ? out.base->depth + 1 : 0;
  for (const MultisetPtr& source : out.sources) out.depth = std::max(out.depth, source->depth + 1);
  if (out.depth > most_depth)
    fail(ErrorCode::over_limit, "the expression changes operator more than {} times; save a part of it first",
         most_depth);
  for (const MultisetPtr& operand : operands) {
    for (const std::string& note : operand->notes) {
      if (std::count(out.notes.begin(), out.notes.end(), note) == 0) out.notes.push_back(note);
    }
  }
  return std::make_shared<Multiset>(std::move(out));
}

}  // namespace synopsis::core
