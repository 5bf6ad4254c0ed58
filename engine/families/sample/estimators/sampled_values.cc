#include "engine/families/sample/estimators/sampled_values.h"

#include <cmath>

#include "engine/base/hash_sort.h"
#include "engine/sets/estimators.h"
#include "engine/stats/intervals.h"
#include "engine/stats/shrinkage.h"

namespace synopsis::core {

namespace {

/// A set by hashes takes the estimate that uses all found values if that narrows its interval to this share.
constexpr double worthwhile_narrowing = 0.8;

/// An interval that is wider than this share of its estimate gets a note.
constexpr double wide_interval = 0.2;

double width(Range range) { return range.high - range.low; }

/// That any route keeps a row of a sample that is not whole.
double chance_of(const SampleData& data, const RowStrata& strata, size_t row) {
  double lost = 1 - draw_chance(strata.draw_thresholds[row]);
  for (size_t c = 0; c < data.keys.size(); ++c) {
    const Stratum* stratum = strata.of_key(data, c, row);
    if (data.keys[c].hashes[row] != null_hash && (stratum == nullptr || !stratum->heavy))
      lost *= 1 - kept_share(data.keys[c].threshold);
  }
  return std::max(1 - lost, draw_chance(1));
}

}  // namespace

SampledValues::SampledValues(const JoinTotals& totals, CountedValues counted)
    : totals_(totals), counted_(std::move(counted)) {
  const SampledJoin& join = totals.join();
  const SampledTable& own = join.tables[counted_.table];
  const std::string& column = counted_.first_column;
  by_key_ = !column.empty() && std::all_of(own.parts.begin(), own.parts.end(), [&](const SampledPart& part) {
    return part.data().whole() || part.data().key(column) != nullptr;
  });
  std::vector<std::pair<size_t, const std::string*>> sampled_alike;
  if (by_key_) sampled_alike.emplace_back(counted_.table, &column);
  for (size_t group = 0; group < join.shape.groups.size(); ++group) {
    const std::vector<size_t>& members = join.shape.groups[group];
    const bool on_it = by_key_ && std::count(members.begin(), members.end(), counted_.table) > 0 &&
                       join.key_of(group, counted_.table)[0] == column;
    const auto dominant = static_cast<double>(totals.design().groups[group].dominant.size());
    const bool one_each = on_it && counted_.arity == 1 && join.key_of(group, counted_.table).size() == 1;
    most_blind_values_ += one_each || dominant == 0 ? dominant : unbounded;
    if (!on_it) continue;
    for (const size_t table : members) sampled_alike.emplace_back(table, join.key_of(group, table).data());
  }
  for (const auto& [table, key] : sampled_alike) threshold_ = std::min(threshold_, join.tables[table].threshold(*key));
  for (const auto& [table, key] : sampled_alike) add_partial_keys(join.tables[table], *key);
  std::sort(partial_keys_.begin(), partial_keys_.end());
  partial_keys_.erase(std::unique(partial_keys_.begin(), partial_keys_.end()), partial_keys_.end());
  for (size_t table = 0; table < join.tables.size(); ++table) {
    const auto is_it = [&](const auto& each) { return each.first == table; };
    complete_ &= join.tables[table].whole() || std::any_of(sampled_alike.begin(), sampled_alike.end(), is_it);
  }
  alone_ = std::ranges::count(join.tables, false, &SampledTable::whole) == 1 && !own.whole();
  if (by_key_ && counted_.arity == 1 && !join.whole()) sizes_ = ValueSizes::of(own, column);
}

void SampledValues::add_partial_keys(const SampledTable& table, const std::string& column) {
  for (const SampledPart& part : table.parts) {
    if (part.data().whole()) continue;
    for (const Stratum& stratum : part.data().key(column)->tally.strata) {
      if (stratum.heavy && stratum.draw_threshold != all_draws) partial_keys_.push_back(stratum.value);
    }
  }
}

std::vector<uint64_t> SampledValues::partial_keys_not_in(std::span<const Found> found, uint64_t threshold) const {
  std::vector<uint64_t> keys;
  std::ranges::copy_if(partial_keys_, std::back_inserter(keys), [&](uint64_t key) {
    return key < threshold && !std::ranges::binary_search(found, key, {}, &Found::hash);
  });
  return keys;
}

std::vector<SampledValues::Found> SampledValues::collect(const JoinRows& rows) const {
  const SampledTable& table = totals_.join().tables[counted_.table];
  const SampledRows& own = rows[counted_.table];
  const std::vector<double> tuples = totals_.tuples(rows, counted_.table);
  HashMap<Found> by_hash;
  const RowStrata* strata = nullptr;
  std::optional<size_t> column;
  for (size_t i = 0; i < own.size(); ++i) {
    const SampledPart& part = table.parts[own[i].part];
    const SampleData& data = part.data();
    if (i == 0 || own[i].part != own[i - 1].part) {
      strata = data.whole() ? nullptr : &part.sample->strata();
      if (by_key_ && strata != nullptr) column = data.key(counted_.first_column) - data.keys.data();
    }
    const CountedValues::Hashes hashes = tuples[i] > 0 ? counted_.of_row(own[i]) : CountedValues::Hashes();
    if (hashes.tuple == null_hash) continue;
    const size_t row = own[i].row;
    const double count = table.count(own[i]);
    Found& value = by_hash[hashes.tuple];
    value.hash = hashes.tuple;
    value.first_column = hashes.first_column;
    value.tuples += tuples[i] / count;
    const bool drawn = strata == nullptr || data.draws[row] < strata->draw_thresholds[row];
    value.drawn += drawn ? 1 : 0;
    if (!by_key_) {
      const double chance = strata == nullptr ? 1 : chance_of(data, *strata, row);
      value.own_estimate += tuples[i] / chance;
      (++value.entries == 1 ? value.chances.first : value.chances.second) = chance;
    }
    if (strata == nullptr ||
        (column && data.keys[*column].covers(hashes.first_column, strata->of_key(data, *column, row)))) {
      value.rows += count;
    } else if (drawn) {
      const double chance = draw_chance(strata->draw_thresholds[row]);
      value.rows += count / chance;
      value.variance += (1 - chance) * std::pow(count / chance, 2);
    }
  }
  std::vector<Found> found;
  found.reserve(by_hash.size());
  for (const auto& entry : by_hash.entries()) found.push_back(entry.value);
  sort_by_hash(found, std::mem_fn(&Found::hash));
  return found;
}

KeySet SampledValues::keys(const JoinRows& rows) const {
  KeySet set = {threshold_};
  for (const Found& value : collect(rows)) {
    if (value.first_column < threshold_) set.keys.push_back(value.hash);
  }
  return set;
}

std::vector<uint64_t> SampledValues::frequent(const JoinRows& rows) const {
  std::vector<uint64_t> values;
  for (const Found& value : collect(rows)) {
    if (value.drawn > (std::ranges::binary_search(partial_keys_, value.hash) ? 0 : 1)) values.push_back(value.hash);
  }
  return values;
}

Multiset SampledValues::as_set(std::span<const Found> found, uint64_t threshold, double missing) const {
  const SampledJoin& join = totals_.join();
  auto sample = std::make_shared<HashSample>();
  sample->threshold = threshold;
  sample->split = counted_.arity == 2 ? 1 : 0;
  const bool flat = !join.shape.groups.empty();
  Doubt doubt = {missing};
  double seen = 0;
  for (const Found& value : found) {
    if (value.first_column >= threshold) continue;
    sample->hashes.push_back(value.hash);
    sample->counts.push_back(flat ? 1 : std::llround(std::clamp(value.rows, 1.0, 0x1p62)));
    if (sample->split != 0) sample->lefts.push_back(tuple_term(value.first_column, 0, 2));
    seen += value.rows;
    if (flat || (value.variance == 0 && value.rows > 0)) continue;
    doubt.rough_values += 1 / sample->share();
    doubt.rough_rows += 2 * std::sqrt(value.variance) / sample->share();
  }
  const double most = join.tables[counted_.table].rows();
  Multiset set = make_multiset(std::move(sample), join.whole() ? Range{seen, seen} : Range{0, most}, missing);
  set.doubt = std::move(doubt);
  set.bounds.distinct.low = static_cast<double>(found.size());
  set.distinct.value = set.bounds.distinct.clamp(set.distinct.value);
  set.flat = flat;
  if (flat) set.bounds.rows = set.bounds.distinct;
  return set;
}

Multiset SampledValues::by_hashes(std::span<const Found> found, const Total& total, double confidence) const {
  const double share = kept_share(threshold_);
  // A few rows of a heavy key cannot show that it fails the filter.
  std::vector<uint64_t> unsure = partial_keys_not_in(found, threshold_);
  const double missing = static_cast<double>(unsure.size()) / share;
  if (complete_) {
    Multiset set = as_set(found, threshold_, missing);
    set.doubt.hashes = std::move(unsure);
    if (missing > 0)
      set.notes.emplace_back(
          "some hot keys have too few sampled rows to tell whether they pass the filter, which widens the interval");
    return set;
  }
  std::vector<double> tuples;
  for (const Found& value : found) {
    if (value.first_column < threshold_) tuples.push_back(value.tuples);
  }
  const double deviation = width(total.interval(confidence)) / 2 / normal_radius(confidence);
  const Total under = {
      .value = total.value * share, .variance = std::pow(deviation * share, 2), .tuple_weight = total.tuple_weight};
  Unseen lost = estimate_unseen(tuples, under, false, confidence);
  lost.interval.high = std::max(lost.interval.high, blind_values(total) * share);
  Multiset set = as_set(found, threshold_, missing + std::max(lost.interval.high / share, 1.0));
  set.notes.emplace_back(
      "a sampled value may pass through rows that another table did not keep, so the interval is wide; raise "
      "sample_bytes");
  const auto values = static_cast<double>(tuples.size());
  const Range sampled = distinct_interval(values, share, confidence);
  set.distinct.unbiased = (values + lost.likely) / share;
  set.distinct.value = set.bounds.distinct.clamp(set.distinct.unbiased);
  set.given = {{sampled.low + lost.interval.low / share, sampled.high + set.doubt.missing}, confidence};
  return set;
}

double SampledValues::blind_values(const Total& total) const {
  return std::min(total.imputed.value + total.imputed.above, most_blind_values_);
}

// Other thinned tables are taken to keep the same share of every row's partners.
std::vector<RareValue> SampledValues::rare_values(std::span<const Found> found, const Total& total) const {
  std::vector<RareValue> rare;
  double own_estimate = 0;
  for (const Found& value : found) own_estimate += value.own_estimate;
  const double elsewhere = alone_ ? 1 : std::clamp(own_estimate / std::max(total.value, 1.0), draw_chance(1), 1.0);
  for (const Found& value : found) {
    const double seen = alone_ ? value.entries : value.tuples;
    const auto [first, second] = value.chances;
    if (seen <= 2) rare.emplace_back(elsewhere * first, seen < 2 ? 0 : elsewhere * (second == 0 ? first : second));
  }
  return rare;
}

// The values that the draws found are there for certain. Of all others, those whose hashes are sampled are a fair
// sample. Where they are too few, the repeats among the found values say more.
Unseen SampledValues::unseen(std::span<const Found> found, const Total& total, const Total& entries,
                             double confidence) const {
  const auto seen = static_cast<double>(found.size());
  std::vector<double> tuples;
  double drawn = 0;
  double only_hashed = 0;
  for (const Found& value : found) {
    tuples.push_back(value.tuples);
    drawn += value.drawn > 0 ? 1 : 0;
    only_hashed += value.drawn == 0 && value.first_column < threshold_ ? 1 : 0;
  }
  Unseen by_repeats = estimate_unseen(tuples, entries, alone_, confidence);
  by_repeats.interval.high += blind_values(total);
  // Strata and sizes favour the rare values of a filter. If none repeats, the rows say more than the chances do.
  const bool repeats = std::ranges::any_of(tuples, [](double rows) { return rows > 1; });
  if (!by_key_ && repeats && !totals_.join().tables[counted_.table].whole())
    by_repeats = with_own_chances(by_repeats, rare_values(found, total), confidence);
  if (sizes_ && sizes_->exact()) by_repeats = sizes_->refine(by_repeats, seen, total);
  if (!alone_ || !complete_ || threshold_ == no_keys) return by_repeats;
  const double share = kept_share(threshold_);
  const Range others = distinct_interval(only_hashed, share, confidence);
  const auto heavy = static_cast<double>(partial_keys_not_in(found, whole_threshold).size());
  const auto beyond = [&](double values) { return std::max(drawn + values - seen, 0.0); };
  const Unseen by_hash = {
      std::clamp(by_repeats.likely, beyond(only_hashed / share), beyond(only_hashed / share) + heavy),
      {beyond(others.low), beyond(others.high) + heavy}};
  // The repeats only bound the values from below, so they have to be much the narrower.
  return 2 * width(by_repeats.interval) < width(by_hash.interval) ? by_repeats : by_hash;
}

// There are two models: that the conditions pass random rows, or all rows of random keys.
void SampledValues::lean_on_rows(std::span<const Found> found, const Total& total, double confidence,
                                 Multiset& set) const {
  if (!sizes_ || !alone_ || set.bounds.distinct.single()) return;
  const Estimate sampled = estimate_distinct(set, confidence);
  const Range interval = {sampled.low, sampled.high};
  const double variance = std::pow(width(interval) / 2 / normal_radius(confidence), 2);
  double heavy_values = 0;
  double other_rows = total.value;
  for (const Found& value : found) {
    if (!std::ranges::binary_search(partial_keys_, value.hash)) continue;
    heavy_values += 1;
    other_rows -= value.rows;
  }
  const double independent = sizes_->if_independent(total.value);
  const double tied = heavy_values + sizes_->if_tied(other_rows);
  // Where the sample cannot tell them apart, the commoner case wins.
  const bool is_tied = interval.clamp(independent) != independent ||
                       std::pow(sampled.value - tied, 2) + variance < std::pow(sampled.value - independent, 2);
  const double model = is_tied ? tied : independent;
  if (interval.clamp(model) != model) return;
  set.distinct.value = set.distinct.unbiased = shrink_to_model(sampled.value, variance, model);
  set.given = {interval, confidence};
}

Multiset SampledValues::values(const JoinRows& rows, double confidence, double stray_rows) const {
  const std::vector<Found> found = collect(rows);
  if (totals_.exact()) {
    Multiset set = as_set(found, whole_threshold, 0);
    if (totals_.join().whole() || set.flat) return set;
  }
  Total total = totals_.total(rows);
  total.imputed.above = std::max(total.imputed.above, stray_rows - total.imputed.value);
  const Total entries = totals_.without_copies(rows, total, counted_.table);  // Equal rows have one value.
  const Unseen others = unseen(found, total, entries, confidence);
  const auto seen = static_cast<double>(found.size());
  const GivenInterval interval = {{seen + others.interval.low, seen + others.interval.high}, confidence};
  const auto take_estimate = [&](Multiset& set) {
    set.distinct.unbiased = seen + others.likely;
    set.distinct.value = set.bounds.distinct.clamp(set.distinct.unbiased);
    set.given = interval;
  };
  if (by_key_ && threshold_ != no_keys) {
    // In a set operation, a set by hashes errs as its interval does, and the found values by all that they lack.
    Multiset set = by_hashes(found, entries, confidence);
    const double own_width =
        width(set.given ? set.given->range
                        : distinct_interval(static_cast<double>(set.seen.values), set.sample->share(), confidence));
    if (complete_ && (width(interval.range) < worthwhile_narrowing * own_width || set.doubt.missing > own_width))
      take_estimate(set);
    if (!set.sample->whole() && own_width + set.doubt.missing <= others.interval.high)
      return lean_on_rows(found, total, confidence, set), set;
    if (set.sample->whole() && set.doubt.missing == 0) return set;
  }
  const bool all_seen = sizes_ && sizes_->exact() && sizes_->values() == seen;
  Multiset set = as_set(found, whole_threshold, all_seen ? 0 : std::max(others.interval.high, 1.0));
  if (!set.flat) {
    set.doubt.rough_values = seen;
    set.doubt.rough_rows = std::max(width(total.interval(confidence)), std::abs(total.value - set.seen.rows));
  }
  if (all_seen) return set;
  take_estimate(set);
  if (threshold_ != no_keys) lean_on_rows(found, total, confidence, set);
  if (width(interval.range) > wide_interval * set.distinct.value)
    set.notes.emplace_back(by_key_ ? "few of this key's values have all their rows in the sample, so those that it "
                                     "does not show can only be bounded; raise sample_bytes, or track the query"
                                   : "values that are not in the sample can only be bounded, so the interval is wide; "
                                     "declare the column as a key");
  return set;
}

}  // namespace synopsis::core
