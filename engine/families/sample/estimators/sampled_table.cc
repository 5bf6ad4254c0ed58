#include "engine/families/sample/estimators/sampled_table.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "engine/values/numbers.h"

namespace synopsis::core {
namespace {

/// The strata still say which rows were kept, and which values there can be, but their counts were of all rows. What is
/// left of those is a guess, by the share of the rows that stay.
void forget_counts(Tally& tally, double share) {
  tally.closed |= tally.complete();
  tally.unlisted = 1;
  for (Stratum& stratum : tally.strata) {
    stratum.rows = std::llround(share * static_cast<double>(stratum.rows));
    stratum.missed = 1;
  }
}

/// The mean, over the rows of the keys that are not listed, of how many rows are equal to each.
double usual_copies(const Sample& sample, const KeyColumn& column) {
  const SampleData& data = sample.data();
  const std::vector<uint32_t>& places = sample.strata().places[&column - data.keys.data()];
  double rows = 0;
  double squares = 0;
  for (size_t row = 0; row < data.size(); ++row) {
    if (column.hashes[row] == null_hash || (places[row] != 0 && !column.tally.complete())) continue;
    const double count = std::abs(static_cast<double>(data.counts[row]));
    rows += count;
    squares += count * count;
  }
  return rows > 0 ? squares / rows : 1;
}

}  // namespace

bool SampledTable::whole() const {
  return std::ranges::all_of(parts, [](const SampledPart& part) { return part.data().whole(); });
}

double SampledTable::rows() const {
  double sum = 0;
  for (const SampledPart& part : parts) sum += part.rows;
  return sum;
}

size_t SampledTable::entries() const {
  size_t sum = 0;
  for (const SampledPart& part : parts) sum += part.data().size();
  return sum;
}

bool SampledTable::rows_known() const { return std::ranges::all_of(parts, &SampledPart::rows_known); }

double SampledTable::most_copies() const {
  int64_t most = 1;
  for (const SampledPart& part : parts) {
    for (const int64_t count : part.data().counts) most = std::max(most, count);
  }
  return static_cast<double>(most);
}

uint64_t SampledTable::threshold(const std::string& key) const {
  uint64_t lowest = whole_threshold;
  for (const SampledPart& part : parts) {
    if (!part.data().whole()) lowest = std::min(lowest, part.data().key(key)->threshold);
  }
  return lowest;
}

SampledRows all_rows(const SampledTable& table) {
  SampledRows rows(table.entries());
  auto next = rows.begin();
  for (uint32_t part = 0; part < table.parts.size(); ++part) {
    for (uint32_t row = 0, size = table.parts[part].data().size(); row < size; ++row) *next++ = {part, row};
  }
  return rows;
}

SampledPart part_of(SampleData data, double rows, ConventionsPtr conventions) {
  return {std::make_shared<Sample>(Params(), std::move(data)), rows, true, 0, std::move(conventions)};
}

SampledPart restrict_to_keys(const SampledPart& part, const std::string& column, std::span<const uint64_t> keys) {
  SampleData data = part.data();
  const KeyColumn& original = *part.data().key(column);
  std::vector<uint32_t> rows;
  HashMap<int64_t> sampled;
  for (uint32_t row = 0; row < data.size(); ++row) {
    if (original.hashes[row] == null_hash || !std::ranges::binary_search(keys, original.hashes[row])) continue;
    rows.push_back(row);
    sampled[original.hashes[row]] += data.counts[row];
  }
  data.select_rows(rows);
  data.cubes.reset();
  KeyColumn& named = data.keys[&original - part.data().keys.data()];
  named = {column, no_keys, {.unlisted = 0}, 0, std::move(named.hashes)};
  bool whole = true;
  for (const uint64_t key : keys) {
    if (key == null_hash || (!named.tally.strata.empty() && named.tally.strata.back().value == key)) continue;
    const Stratum* listed = original.tally.find(key);
    Stratum stratum = listed != nullptr ? *listed : Stratum{key, 0, original.tally.unlisted};
    if (original.covers(key, listed) || stratum.draw_threshold == all_draws ||
        (stratum.counted() && stratum.rows == sampled[key]))
      stratum = {key, sampled[key], 0, all_draws};
    whole &= stratum.draw_threshold == all_draws;
    if (!stratum.counted()) named.tally.unlisted = 1;
    if (stratum.rows == 0 && stratum.draw_threshold == 0) continue;
    named.rows += stratum.rows;
    named.tally.strata.push_back(stratum);
  }
  if (whole) data.uniform_threshold = all_draws;
  const bool known = named.tally.complete();
  const double most = known ? static_cast<double>(named.rows) : part.rows;
  const double share = static_cast<double>(named.rows) / std::max(part.rows, 1.0);
  for (KeyColumn& each : data.keys) {
    if (&each != &named) forget_counts(each.tally, share);
  }
  for (FilterColumn& each : data.filters) {
    forget_counts(each.tally, 0);
    each.histogram.reset();
  }
  SampledPart restricted = part_of(std::move(data), most, part.conventions);
  restricted.rows_known = known;
  restricted.copies = std::max(part.copies, usual_copies(*part.sample, original));
  return restricted;
}

SampledPart as_whole(const SampledPart& part, std::span<const SampledRow> rows) {
  SampleData data = part.data();
  std::vector<uint32_t> kept;
  double count = 0;
  for (const SampledRow& row : rows) count += static_cast<double>(data.counts[kept.emplace_back(row.row)]);
  data.select_rows(kept);
  data.uniform_threshold = all_draws;
  return part_of(std::move(data), count, part.conventions);
}

std::optional<SampledPart> tally_as_part(const SampledPart& part, const std::string& column, bool needs_values) {
  const FilterColumn* filter = part.data().filter_column(column);
  const KeyColumn* key = part.data().key(column);
  const bool by_value = filter != nullptr && filter->tally.complete();
  if (part.data().whole() || (!by_value && (needs_values || key == nullptr || !key->tally.complete())))
    return std::nullopt;
  SampleData data;
  if (by_value) data.filters.push_back({column, filter->tally.cells});
  if (!by_value) data.keys.push_back({column});
  for (const Stratum& stratum : (by_value ? filter->tally : key->tally).strata) {
    data.counts.push_back(stratum.rows);
    if (!by_value) data.keys[0].hashes.push_back(stratum.value);
  }
  if (const double nulls = by_value ? 0 : part.rows - static_cast<double>(key->rows); nulls > 0) {
    data.counts.push_back(static_cast<int64_t>(nulls));
    data.keys[0].hashes.push_back(null_hash);
  }
  data.draws.resize(data.counts.size());
  SampledPart tallied = part_of(std::move(data), part.rows, part.conventions);
  if (part.stamp != 0) tallied.stamp = murmur3(column, 2 * part.stamp + (by_value ? 1 : 0));
  return tallied;
}

std::optional<SampledPart> frequent_as_part(const SampledPart& part, const std::string& column) {
  const FilterColumn* filter = part.data().filter_column(column);
  if (part.data().whole() || filter == nullptr || !filter->histogram) return std::nullopt;
  const FrequentValues& frequent = filter->histogram->frequent();
  return part_of({.filters = {{column, frequent.cells()}},
                  .draws = std::vector<uint32_t>(frequent.rows().size()),
                  .counts = frequent.rows()},
                 std::reduce(frequent.rows().begin(), frequent.rows().end(), 0.0), part.conventions);
}

SampledPart histogram_as_part(const FilterColumn& column, std::span<const Histogram::Bucket> buckets) {
  Tag tag = Tag::real;
  double largest = 0;
  for (size_t row = 0; row < column.values.size(); ++row) {
    if (column.values.tag(row) == Tag::null || column.values.tag(row) == Tag::text) continue;
    tag = column.values.tag(row);
    largest = std::max(largest, std::abs(static_cast<double>(column.values.word(row))));
  }
  // A middle beyond the sampled values might not be a date at all.
  largest = std::min(largest, 0x1p62);
  SampleData data = {.filters = {{column.name}}, .draws = std::vector<uint32_t>(buckets.size())};
  for (const Histogram::Bucket& bucket : buckets) {
    const double middle = column.histogram->middle(bucket.number);
    data.filters[0].values.add(
        tag, tag == Tag::real ? real_word(middle) : std::llround(std::fmin(std::fmax(middle, -largest), largest)));
    data.counts.push_back(bucket.rows);
  }
  return part_of(std::move(data), 0);
}

SampledPart with_nulls(const SampledPart& part, const std::string& column) {
  SampleData data = part.data();
  data.keys.push_back(
      {column, data.whole() ? whole_threshold : no_keys, {.unlisted = 0}, 0, std::vector(data.size(), null_hash)});
  Values& values = data.filters.emplace_back(FilterColumn{column}).values;
  for (size_t row = 0; row < data.size(); ++row) values.add(Tag::null, 0);
  SampledPart wider = part_of(std::move(data), part.rows, part.conventions);
  wider.stamp = murmur3(column, mix(part.stamp));
  return wider;
}

SampledPart with_key(const SampledPart& part, const std::string& column, uint64_t seed) {
  SampleData data = part.data();
  const Values& values = *part.data().filter(column);
  std::vector<uint64_t>& hashes = data.keys.emplace_back(KeyColumn{column}).hashes;
  for (size_t row = 0; row < data.size(); ++row) hashes.push_back(values.hash(row, seed));
  SampledPart keyed = part_of(std::move(data), part.rows, part.conventions);
  if (part.stamp != 0) keyed.stamp = murmur3(column, ~part.stamp);
  return keyed;
}

}  // namespace synopsis::core
