// Frequent keys are found by lossy counting (Manku and Motwani, 2002). Which values are listed never depends on the
// hashes and draws that decide which rows are kept.

#include "engine/families/sample/tally.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "engine/base/fail.h"
#include "engine/base/hash_sort.h"
#include "engine/values/hash.h"

namespace synopsis::core {
namespace {

/// Once a tally is incomplete, one in so many rows of unlisted keys lists its key. A frequent key then loses about as
/// many rows, and a column of unique keys costs little more than a lookup a row.
constexpr uint64_t admission_period = 16;

double most_rows(const Stratum& stratum) {
  return std::abs(static_cast<double>(stratum.rows)) + static_cast<double>(stratum.missed);
}

/// For magnitudes that only guide choices, and so need not overflow.
int64_t rough(double rows) { return static_cast<int64_t>(std::min(rows, 0x1p61)); }

template <typename Identity>
std::vector<uint32_t> places_in(const Tally& tally, size_t rows, Identity identity) {
  std::vector<uint32_t> places(rows);
  if (tally.strata.empty()) return places;
  HashMap<uint32_t> index(2 * tally.strata.size());
  for (uint32_t place = 0; place < tally.strata.size(); ++place) index[tally.strata[place].value] = place + 1;
  for (size_t row = 0; row < rows; ++row) {
    if (const uint32_t* found = index.find(identity(row))) places[row] = *found;
  }
  return places;
}

/// The identities of a column's cells. Texts that were decoded together share their bytes, and are hashed once.
class CellIdentities {
 public:
  explicit CellIdentities(const Values& cells) : cells_(cells) {}

  uint64_t at(size_t row) {
    if (cells_.tag(row) != Tag::text) return cell_identity(cells_, row);
    auto& [place, identity] = recent_[(static_cast<uint64_t>(cells_.word(row)) * murmur::c1) >> (64 - recent_bits)];
    if (identity == 0 || place != cells_.word(row)) identity = cell_identity(cells_, row);
    place = cells_.word(row);
    return identity;
  }

 private:
  static constexpr unsigned recent_bits = 10;
  const Values& cells_;
  std::array<std::pair<int64_t, uint64_t>, size_t{1} << recent_bits> recent_{};
};

/// What a tally says of a value, listed or not, with the draws under which its sample holds all the value's rows.
Stratum as_held(const Tally& tally, const Stratum* listed, uint64_t uniform) {
  Stratum stratum = listed != nullptr ? *listed : Stratum{0, 0, tally.unlisted, tally.complete() ? all_draws : 0};
  stratum.draw_threshold = std::max(stratum.draw_threshold, uniform);
  return stratum;
}

}  // namespace

uint64_t cell_identity(const Values& values, size_t row) {
  const Tag tag = values.tag(row);
  if (tag == Tag::text) return hash_text(values.text(row), 0);
  return value_hash(mix(static_cast<uint64_t>(values.word(row)) ^ salt(Salt::stratum, static_cast<uint64_t>(tag))));
}

const Stratum* Tally::find(uint64_t value) const {
  const auto found = std::ranges::lower_bound(strata, value, {}, &Stratum::value);
  return found != strata.end() && found->value == value ? &*found : nullptr;
}

std::vector<uint32_t> Tally::places_of(std::span<const uint64_t> values) const {
  return places_in(*this, values.size(), [&](size_t row) { return values[row]; });
}

std::vector<uint32_t> Tally::places_of(const Values& column) const {
  CellIdentities identities(column);
  return places_in(*this, column.size(), [&](size_t row) { return identities.at(row); });
}

void Tally::select(std::span<const uint32_t> places) {
  Tally kept = {.unlisted = unlisted};
  kept.strata.reserve(places.size());
  for (const uint32_t place : places) {
    kept.strata.push_back(strata[place]);
    if (cells.size() > 0) kept.cells.add_from(cells, place);
  }
  *this = std::move(kept);
}

void Tally::keep_frequent(size_t keys, int64_t least_rows) {
  // Ties go by a second hash, since small hashes must not be favoured.
  std::vector<std::pair<double, uint64_t>> ranks;
  const auto rank = [](const Stratum& stratum) { return std::pair(-most_rows(stratum), mix(stratum.value)); };
  for (const Stratum& stratum : strata) {
    if (!stratum.heavy && std::abs(stratum.rows) >= least_rows) ranks.push_back(rank(stratum));
  }
  std::pair<double, uint64_t> first_dropped = {1, 0};
  if (ranks.size() > keys) {
    std::nth_element(ranks.begin(), ranks.begin() + static_cast<ptrdiff_t>(keys), ranks.end());
    first_dropped = ranks[keys];
  }
  std::erase_if(strata, [&](const Stratum& stratum) {
    if (stratum.heavy || (std::abs(stratum.rows) >= least_rows && rank(stratum) < first_dropped)) return false;
    unlisted = std::max({unlisted, rough(most_rows(stratum)), int64_t{1}});
    return true;
  });
}

Tally tally_keys(std::span<const uint64_t> keys, std::span<const int64_t> counts, size_t most_keys) {
  std::vector<std::pair<uint64_t, int64_t>> entries(keys.size());
  for (size_t row = 0; row < keys.size(); ++row) entries[row] = {keys[row], counts[row]};
  std::erase_if(entries, [](const auto& each) { return each.first == null_hash; });
  add_up_equal_keys(entries);
  Tally tally = {.unlisted = entries.size() > most_keys ? 1 : 0};
  if (!tally.complete()) {
    size_t kept = 0;
    for (const auto& entry : entries) {
      entries[kept] = entry;
      kept += static_cast<uint64_t>(entry.second) + 1 > 2 ? 1 : 0;
    }
    entries.resize(kept);
  }
  tally.strata.reserve(entries.size());
  for (const auto& [key, sum] : entries) tally.strata.push_back({key, sum, 0, all_draws});
  return tally;
}

Tally add_tallies(const Tally& a, uint64_t a_uniform, const Tally& b, uint64_t b_uniform) {
  Tally sum = {.unlisted = rough(static_cast<double>(a.unlisted) + static_cast<double>(b.unlisted))};
  for (size_t i = 0, j = 0; i < a.strata.size() || j < b.strata.size();) {
    const uint64_t value = std::min(i < a.strata.size() ? a.strata[i].value : UINT64_MAX,
                                    j < b.strata.size() ? b.strata[j].value : UINT64_MAX);
    const bool in_a = i < a.strata.size() && a.strata[i].value == value;
    const bool in_b = j < b.strata.size() && b.strata[j].value == value;
    const Stratum left = as_held(a, in_a ? &a.strata[i] : nullptr, a_uniform);
    const Stratum right = as_held(b, in_b ? &b.strata[j] : nullptr, b_uniform);
    sum.strata.push_back({value, checked_add(left.rows, right.rows),
                          rough(static_cast<double>(left.missed) + static_cast<double>(right.missed)),
                          std::min(left.draw_threshold, right.draw_threshold), left.heavy || right.heavy});
    if (const Values& cells = in_a ? a.cells : b.cells; cells.size() > 0) sum.cells.add_from(cells, in_a ? i : j);
    i += in_a ? 1 : 0;
    j += in_b ? 1 : 0;
  }
  return sum;
}

TallyCounter::TallyCounter(Tally tally) : tally_(std::move(tally)), places_(2 * tally_.strata.size()) {
  for (uint32_t place = 0; place < tally_.strata.size(); ++place) places_[tally_.strata[place].value] = place;
}

Stratum& TallyCounter::list(uint64_t value) {
  places_[value] = static_cast<uint32_t>(tally_.strata.size());
  if (complete()) return tally_.strata.emplace_back(Stratum{value, 0, 0, all_draws});
  return tally_.strata.emplace_back(Stratum{value, 0, tally_.unlisted, 0});
}

const Stratum* TallyCounter::add_key(uint64_t key, int64_t rows) {
  const uint32_t* place = places_.find(key);
  if (place == nullptr && !complete() && mix(++strangers_) % admission_period != 0) return nullptr;
  Stratum& stratum = place != nullptr ? tally_.strata[*place] : list(key);
  stratum.rows = checked_add(stratum.rows, rows);
  return &stratum;
}

const Stratum* TallyCounter::add_cell(const Values& values, size_t row, int64_t rows) {
  if (!complete()) return nullptr;
  const Stratum* stratum = add_key(cell_identity(values, row), rows);
  if (tally_.cells.size() < size()) tally_.cells.add_from(values, row);
  return stratum;
}

Tally TallyCounter::finish() {
  std::vector<uint32_t> order(size());
  std::iota(order.begin(), order.end(), 0);
  sort_by_hash(order, [&](uint32_t place) { return tally_.strata[place].value; });
  tally_.select(order);
  return std::move(tally_);
}

}  // namespace synopsis::core
