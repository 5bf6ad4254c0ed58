#include "engine/families/sample/sampled_values.h"

#include <cmath>

#include "engine/base/hash_sort.h"
#include "engine/stats/intervals.h"

namespace synopsis::core {

struct SampledValues::Found {
  double rows = 0;      ///< Of the table; an estimate where only some of a hot key's are sampled.
  double variance = 0;  ///< Of `rows`.
  double tuples = 0;    ///< Of the sampled join, with equal rows as one.
  uint64_t left = 0;
};

SampledValues::SampledValues(const JoinTotals& totals, CountedValues counted)
    : totals_(totals), counted_(std::move(counted)) {
  const SampledJoin& join = totals.keys().join();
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
    complete_ &= on_it || join.partners[group].empty();
    if (!on_it) continue;
    for (const KeySet& set : join.partners[group]) threshold_ = std::min(threshold_, set.threshold);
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
}

void SampledValues::add_partial_keys(const SampledTable& table, const std::string& column) {
  for (const SampledPart& part : table.parts) {
    if (part.data().whole()) continue;
    for (const HotKey& hot : part.data().key(column)->hot) {
      if (hot.heavy && hot.draw_threshold != all_draws && hot.key < threshold_) partial_keys_.push_back(hot.key);
    }
  }
}

HashMap<SampledValues::Found> SampledValues::collect(const JoinRows& rows) const {
  const SampledTable& table = totals_.keys().join().tables[counted_.table];
  const SampledRows& own = rows[counted_.table];
  const std::vector<double> tuples = totals_.keys().tuples(rows, counted_.table);
  HashMap<Found> found;
  const SampleWeights::Column* weights = nullptr;
  for (size_t i = 0; i < own.size(); ++i) {
    const SampledPart& part = table.parts[own[i].part];
    const SampleData& data = part.data();
    if (i == 0 || own[i].part != own[i - 1].part)
      weights = data.whole() || !by_key_
                    ? nullptr
                    : &part.sample->weights().columns[data.key(counted_.first_column) - data.keys.data()];
    const CountedValues::Hashes hashes = tuples[i] > 0 ? counted_.of_row(own[i]) : CountedValues::Hashes();
    if (hashes.tuple == null_hash || hashes.first_column >= threshold_) continue;
    const size_t row = own[i].row;
    const auto count = static_cast<double>(data.counts[row]);
    const bool hot = weights != nullptr && weights->hot[row] >= 0;
    const double stands_for = hot ? weights->weights[row] : count;
    Found& value = found[hashes.tuple];
    value.rows += stands_for;
    value.variance += hot ? (1 - part.sample->weights().chances[row]) * stands_for * stands_for : 0;
    value.tuples += tuples[i] / count;
    value.left = tuple_term(hashes.first_column, 0, 2);
  }
  return found;
}

KeySet SampledValues::keys(const JoinRows& rows) const {
  KeySet set = {threshold_};
  for (const auto& entry : collect(rows).entries()) set.keys.push_back(entry.key);
  std::sort(set.keys.begin(), set.keys.end());
  return set;
}

Multiset SampledValues::values(const JoinRows& rows, double confidence) const {
  const SampledJoin& join = totals_.keys().join();
  const HashMap<Found> found = collect(rows);
  auto entries = found.entries();
  sort_by_hash(entries, [](const auto& entry) { return entry.key; });
  auto sample = std::make_shared<HashSample>();
  sample->threshold = threshold_;
  sample->split = counted_.arity == 2 ? 1 : 0;
  const bool flat = !join.shape.groups.empty();
  const double share = sample->share();
  Doubt doubt;
  std::vector<double> tuples;
  double seen = 0;
  for (const auto& [hash, value] : entries) {
    sample->hashes.push_back(hash);
    sample->counts.push_back(flat ? 1 : std::llround(std::clamp(value.rows, 1.0, 0x1p62)));
    if (sample->split != 0) sample->lefts.push_back(value.left);
    seen += value.rows;
    tuples.push_back(value.tuples);
    doubt.rough_values += !flat && value.variance > 0 ? 1 / share : 0;
    doubt.rough_rows += flat ? 0 : 2 * std::sqrt(value.variance) / share;
  }
  // A few rows of a heavy key cannot show that it fails the filter.
  std::copy_if(partial_keys_.begin(), partial_keys_.end(), std::back_inserter(doubt.hashes),
               [&](uint64_t key) { return found.find(key) == nullptr; });
  doubt.missing = static_cast<double>(doubt.hashes.size()) / share;
  std::vector<std::string> notes;
  if (doubt.missing > 0)
    notes.emplace_back(
        "some hot keys have too few sampled rows to tell whether they pass the filter, which widens the interval");
  std::optional<Unseen> unseen;
  if (!complete_) {
    Total total = totals_.total(rows);
    const Range sampled = total.interval(confidence);
    total = {.value = total.value * share,
             .variance = std::pow((sampled.high - sampled.low) / 2 * share / normal_radius(confidence), 2),
             .tuple_weight = total.tuple_weight};
    unseen = estimate_unseen(tuples, total, join.tables.size() == 1 && join.shape.groups.empty(), confidence);
    doubt.missing += std::max(unseen->interval.high / share, 1.0);
    doubt.hashes.clear();
    notes.emplace_back(by_key_ ? "a sampled value may pass through rows that another table did not keep, so the "
                                 "interval is wide; raise sample_rows"
                               : "values that are not in the sample can only be bounded, so the interval is wide; "
                                 "declare the column as a key");
  }
  double most = 0;
  for (const SampledPart& part : join.tables[counted_.table].parts) most += part.rows;
  Multiset set = make_multiset(std::move(sample), join.whole() ? Range{seen, seen} : Range{0, most}, doubt.missing);
  set.doubt = std::move(doubt);
  set.notes.insert(set.notes.end(), notes.begin(), notes.end());
  if (unseen) {
    const auto values = static_cast<double>(tuples.size());
    set.distinct.unbiased = (values + unseen->likely) / share;
    set.distinct.value = set.bounds.distinct.clamp(set.distinct.unbiased);
    set.given = {{distinct_interval(values, share, confidence).low + unseen->interval.low / share,
                  distinct_interval(values, share, confidence).high + set.doubt.missing},
                 confidence};
  }
  set.flat = flat;
  if (flat) set.bounds.rows = set.bounds.distinct;
  return set;
}

// With a share q of the rows sampled, and f1 and f2 values seen once and twice, Chao and Lin (2012) bound the unseen
// values from below by f1^2 / (2 f2 + f1 q / (1 - q)). That is their number when no value repeats. From above, each
// unseen value has at least one row.
Unseen estimate_unseen(std::span<const double> rows_by_value, const Total& total, bool independent, double confidence) {
  const auto once = static_cast<double>(std::count(rows_by_value.begin(), rows_by_value.end(), 1.0));
  const auto twice = static_cast<double>(std::count(rows_by_value.begin(), rows_by_value.end(), 2.0));
  double seen = 0;
  for (const double rows : rows_by_value) seen += rows;
  const Range rows = sum_interval(total.value, total.variance, total.tuple_weight, confidence);
  const auto chao = [&](double singles, double doubles, double all_rows) {
    return singles <= 0 || all_rows <= seen ? 0
                                            : singles * singles / (2 * doubles + singles * seen / (all_rows - seen));
  };
  const Range singles = sum_interval(once, once, 1, confidence);
  const double likely = chao(once, twice, total.value);
  double high = seen == 0 ? rows.high : static_cast<double>(rows_by_value.size()) * std::max(rows.high / seen - 1, 0.0);
  if (independent) high = std::min(high, singles.high * total.tuple_weight);
  const double low = twice == 0 && once == seen
                         ? chao(once, 1, rows.low)
                         : chao(singles.low, sum_interval(twice, twice, 1, confidence).high, rows.low);
  return {likely, {std::min(low, likely), std::max(high, likely)}};
}

}  // namespace synopsis::core
