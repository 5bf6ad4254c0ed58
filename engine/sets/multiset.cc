#include "engine/sets/multiset.h"

#include <algorithm>
#include <cmath>

#include "engine/base/fail.h"
#include "engine/stats/shrinkage.h"

namespace synopsis::core {
namespace {

constexpr size_t most_supersets = 4;
constexpr size_t most_depth = 1000;

using SamplePtr = std::shared_ptr<const HashSample>;

/// The operands' samples over the one region that all of them cover.
std::vector<SamplePtr> in_common_region(std::span<const MultisetPtr> operands) {
  Region region;
  uint32_t split = 0;
  std::vector<SamplePtr> samples;
  for (const MultisetPtr& operand : operands) {
    const SamplePtr& sample = samples.emplace_back(operand->sample);
    region = common_region(region, sample->region);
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

/// For a sample that holds the values that happened to be found, and not those of low hashes: how far its estimate is
/// from their number.
double beyond_found(const Multiset& set) {
  return set.sample->whole() && set.doubt.values() > 0 ? set.distinct.value - static_cast<double>(set.seen.values) : 0;
}

/// The values that two sets share, where the result's sample alone would mislead, or a model can help. All of `&`, `-`
/// and `|` follow from it, and so agree.
std::optional<double> modelled_overlap(SetOp op, const Multiset& a, const Multiset& b, const Multiset& out) {
  const HashSample& frame = *out.sample;
  const auto a_live = static_cast<double>(tally_within(*a.sample, frame).live);
  const auto b_live = static_cast<double>(tally_within(*b.sample, frame).live);
  const auto live = static_cast<double>(out.seen.values);
  const double shared_live = op == SetOp::set_union    ? a_live + b_live - live
                             : op == SetOp::set_except ? a_live - live
                                                       : live;
  const double smaller = std::min(a.distinct.value, b.distinct.value);
  const double smaller_live = a.distinct.value <= b.distinct.value ? a_live : b_live;
  const bool found = beyond_found(a) != 0 || beyond_found(b) != 0;
  const bool filtered = a.distinct.unfiltered + b.distinct.unfiltered > 0;
  if (!found && (!frame.region.whole() || frame.whole())) return std::nullopt;
  if (!found && !filtered) {
    // Where no value of an operand is sampled, any overlap is as likely as another.
    const bool blind = op != SetOp::set_union && (a_live == 0 || (op != SetOp::set_except && b_live == 0));
    return blind ? std::optional(smaller / 2) : std::nullopt;
  }
  // A shared value is found on each side as any other of that side is.
  const auto scale = [](const Multiset& set) {
    return set.distinct.value / std::max(set.distinct.value - beyond_found(set), 1.0);
  };
  const double weight = found ? scale(a) * scale(b) / frame.share() : smaller / std::max(smaller_live, 1.0);
  const double sampled = std::min(shared_live * weight, smaller);
  if (!filtered || smaller <= 0) return sampled;
  // The model: one column's values are among the other's, and the conditions are independent.
  const double model = a.distinct.value * b.distinct.value /
                       std::max({a.distinct.unfiltered, b.distinct.unfiltered, a.distinct.value, b.distinct.value});
  if (!found && smaller_live == 0) return model;
  return shrink_to_model(sampled, model * std::max(weight - 1, 0.0) * (found ? 1 : 1 - model / smaller), model);
}

void bound_union(SetOp op, std::span<const MultisetPtr> operands, Multiset& out) {
  Range distinct{0, 0};
  Range rows{0, 0};
  double largest = 0;
  double values = 0;
  double unfound = 0;
  for (const MultisetPtr& operand : operands) {
    distinct = {std::max(distinct.low, operand->bounds.distinct.low), distinct.high + operand->bounds.distinct.high};
    rows = {rows.low + operand->bounds.rows.low, rows.high + operand->bounds.rows.high};
    largest = std::max(largest, operand->distinct.value);
    values += operand->distinct.value - beyond_found(*operand);
    unfound += beyond_found(*operand);
    out.doubt.missing += operand->doubt.missing;
    out.doubt.surplus += operand->doubt.surplus;
  }
  distinct.low = std::max(distinct.low, static_cast<double>(out.seen.values) - out.doubt.surplus);
  out.bounds.distinct = distinct;
  out.bounds.rows = rows;
  // What was not found is taken to overlap as what was.
  if (unfound != 0 && values > 0) out.distinct.unbiased += unfound * std::min(out.distinct.unbiased / values, 1.0);
  if (op == SetOp::set_union && operands.size() == 2) {
    if (const std::optional<double> shared = modelled_overlap(op, *operands[0], *operands[1], out))
      out.distinct.unbiased = operands[0]->distinct.value + operands[1]->distinct.value - *shared;
  }
  out.distinct.value = std::max(out.distinct.unbiased, largest);
}

/// A result that lies within a small operand is better estimated as that operand's size times the sampled share.
void choose_base(Multiset& out) {
  std::sort(out.lineage.supersets.begin(), out.lineage.supersets.end(),
            [](const MultisetPtr& a, const MultisetPtr& b) { return a->distinct.value < b->distinct.value; });
  const auto base =
      std::find_if(out.lineage.supersets.begin(), out.lineage.supersets.end(), [&](const MultisetPtr& superset) {
        return (superset->sample->threshold > out.sample->threshold || superset->given) &&
               superset->doubt.values() == 0;
      });
  if (base != out.lineage.supersets.end() && out.sample->region.whole()) {
    out.lineage.base = *base;
    out.lineage.base_values = tally_within(*out.lineage.base->sample, *out.sample).live;
    out.distinct.unbiased = out.seen.values == 0
                                ? 0
                                : out.lineage.base->distinct.unbiased * static_cast<double>(out.seen.values) /
                                      static_cast<double>(out.lineage.base_values);
  }
  out.distinct.value = std::min(out.distinct.unbiased, out.lineage.supersets.front()->distinct.value);
  if (out.lineage.supersets.size() <= most_supersets) return;
  out.lineage.supersets.resize(most_supersets);
  if (out.lineage.base && std::count(out.lineage.supersets.begin(), out.lineage.supersets.end(), out.lineage.base) == 0)
    out.lineage.supersets.back() = out.lineage.base;
}

void bound_within(SetOp op, const MultisetPtr& a, const MultisetPtr& b, Multiset& out) {
  const bool intersect = op == SetOp::set_intersect || op == SetOp::intersect_all;
  const Tallies a_seen = tally_within(*a->sample, *out.sample);
  const Tallies b_seen = tally_within(*b->sample, *out.sample);
  const auto live = static_cast<double>(out.seen.values);
  const Range values = unseen_bounds(intersect, less(a->bounds.distinct, static_cast<double>(a_seen.live)),
                                     less(b->bounds.distinct, static_cast<double>(b_seen.live)));
  const Range rows = unseen_bounds(intersect, less(a->bounds.rows, a_seen.rows), less(b->bounds.rows, b_seen.rows));
  out.doubt.missing = a->doubt.missing + (intersect ? b->doubt.missing : b->doubt.surplus);
  out.doubt.surplus = a->doubt.surplus + (intersect ? b->doubt.surplus : b->doubt.missing);
  if (op == SetOp::except_all) {  // Only here does a multiplicity decide whether a value is in the result.
    out.doubt.missing += out.doubt.rough_values;
    out.doubt.surplus += out.doubt.rough_values;
  }
  const double most = std::min(a->bounds.distinct.high, intersect ? b->bounds.distinct.high : unbounded);
  out.bounds.distinct = {std::max(0.0, live + values.low - out.doubt.surplus),
                         std::min(most, live + values.high + out.doubt.missing)};
  out.bounds.rows = {out.seen.rows + rows.low, out.seen.rows + rows.high};
  if (out.doubt.values() + out.doubt.rough_values > 0) out.bounds.rows = {0, a->bounds.rows.high};
  for (const MultisetPtr& operand : {a, b}) {
    auto superset = std::make_shared<Multiset>(*operand);  // Without its links, which would keep a whole chain alive.
    superset->lineage.supersets.clear();
    superset->lineage.sources.clear();
    superset->lineage.depth = superset->lineage.base ? superset->lineage.base->lineage.depth + 1 : 0;
    out.lineage.supersets.push_back(std::move(superset));
    out.lineage.supersets.insert(out.lineage.supersets.end(), operand->lineage.supersets.begin(),
                                 operand->lineage.supersets.end());
    if (!intersect) break;
  }
  choose_base(out);
  if (op == SetOp::except_all) return;
  if (const std::optional<double> shared = modelled_overlap(op, *a, *b, out))
    out.distinct.value = out.distinct.unbiased = intersect ? *shared : a->distinct.value - *shared;
}

/// A value is in doubt in the result only if it is in an operand.
std::vector<uint64_t> doubtful_hashes(std::span<const MultisetPtr> operands) {
  std::vector<uint64_t> all;
  for (const MultisetPtr& operand : operands) {
    if (operand->doubt.values() > 0 && operand->doubt.hashes.empty()) return {};
    all.insert(all.end(), operand->doubt.hashes.begin(), operand->doubt.hashes.end());
  }
  std::sort(all.begin(), all.end());
  all.erase(std::unique(all.begin(), all.end()), all.end());
  return all;
}

Multiset measure(SamplePtr sample) {
  Multiset set;
  for (const int64_t count : sample->counts) {
    set.seen.values += count > 0 ? 1 : 0;
    set.seen.rows += static_cast<double>(count);
  }
  set.distinct.unbiased = set.seen.values == 0     ? 0
                          : sample->region.whole() ? static_cast<double>(set.seen.values) / sample->share()
                                                   : sample->weight();
  set.sample = std::move(sample);
  return set;
}

}  // namespace

Tallies tally_within(const HashSample& sample, const HashSample& frame) {
  if (!frame.region.whole() && sample.region != frame.region && sample.size() > 0)
    return tally_within(restrict_to(sample, frame.region), frame);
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
  const auto live = static_cast<double>(set.seen.values);
  const bool whole = set.sample->whole();
  set.doubt.missing = missing;
  set.bounds.rows = rows;
  set.bounds.distinct = {live, whole ? live + missing : rows.single() ? live + rows.high - set.seen.rows : rows.high};
  set.bounds.distinct.high = std::max(live, set.bounds.distinct.high);
  set.distinct.value = set.bounds.distinct.clamp(set.distinct.unbiased);
  if (!set.bounds.distinct.single() && set.seen.values * 2 < set.sample->size()) {
    set.notes.push_back(
        marked("deletions have hollowed out a synopsis; roll its partition in again with `replace`, or "
               "track the query using two_level"));
  }
  return set;
}

MultisetPtr with_at_least(const MultisetPtr& multiset, int64_t rows) {
  if (rows <= 1) return as_set(multiset);
  const Multiset& all = *multiset;
  if (!all.sample->counted) {
    fail(ErrorCode::unanswerable,
         "an imported theta sketch has no counters, so at_least can count only the partitions that a value is in");
  }
  auto sample = std::make_shared<HashSample>(*all.sample);
  for (int64_t& count : sample->counts) count = count >= rows ? 1 : 0;
  Multiset out = measure(std::move(sample));
  out.flat = true;
  out.notes = all.notes;
  // A value whose rows are themselves an estimate may be on either side.
  out.doubt = {all.doubt.missing + all.doubt.rough_values, all.doubt.surplus + all.doubt.rough_values};
  if (all.doubt.rough_values == 0) out.doubt.hashes = all.doubt.hashes;
  const auto live = static_cast<double>(out.seen.values);
  const double unseen_rows = all.bounds.rows.high - (out.doubt.values() == 0 ? all.seen.rows : 0);
  const double unseen = out.sample->whole() ? 0 : std::floor(std::max(unseen_rows, 0.0) / static_cast<double>(rows));
  out.bounds.distinct = {std::max(live - out.doubt.surplus, 0.0),
                         std::min(live + unseen + out.doubt.missing, all.bounds.distinct.high)};
  out.bounds.rows = out.bounds.distinct;
  out.distinct.value = out.bounds.distinct.clamp(std::min(out.distinct.unbiased, all.distinct.value));
  if (all.doubt.rough_values > 0)
    out.notes.emplace_back(
        "the sample only estimates the rows of some values, which widens the interval; track the query");
  return std::make_shared<Multiset>(std::move(out));
}

MultisetPtr as_set(const MultisetPtr& multiset) {
  return multiset->flat ? multiset : combine(SetOp::set_union, {&multiset, 1}, 0);
}

MultisetPtr combine(SetOp op, std::span<const MultisetPtr> operands, size_t limit) {
  // A set with values in doubt has them in the same doubt as itself.
  if ((op == SetOp::set_union || op == SetOp::set_intersect) && operands.size() == 2 && operands[0]->flat &&
      operands[0]->given && operands[0]->sample == operands[1]->sample)
    return operands[0];
  const std::vector<SamplePtr> samples = in_common_region(operands);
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
    out.doubt.rough_values += operand->doubt.rough_values;
    out.doubt.rough_rows += operand->doubt.rough_rows;
  }
  if (is_union) {
    bound_union(op, operands, out);
  } else {
    bound_within(op, operands[0], operands[1], out);
  }
  if (op != SetOp::except_all) out.doubt.hashes = doubtful_hashes(operands);
  if (out.sample->whole() && out.doubt.values() == 0) {
    out.bounds.distinct = {static_cast<double>(out.seen.values), static_cast<double>(out.seen.values)};
  }
  out.distinct.value = out.bounds.distinct.clamp(out.distinct.value);
  out.flat = !keeps_multiplicities(op);
  out.lineage.summed = op == SetOp::union_all;
  if (out.flat) out.bounds.rows = out.bounds.distinct;
  if (out.lineage.summed) out.lineage.sources.assign(operands.begin(), operands.end());
  if (!out.lineage.summed && !out.flat)
    out.lineage.sources = operands[0]->lineage.summed || operands[0]->lineage.sources.empty()
                              ? std::vector{operands[0]}
                              : operands[0]->lineage.sources;
  out.lineage.depth = out.lineage.base ? out.lineage.base->lineage.depth + 1 : 0;
  for (const MultisetPtr& source : out.lineage.sources)
    out.lineage.depth = std::max(out.lineage.depth, source->lineage.depth + 1);
  if (out.lineage.depth > most_depth)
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
