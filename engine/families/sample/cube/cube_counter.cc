#include "engine/families/sample/cube/cube_counter.h"

#include <algorithm>
#include <cmath>

#include "engine/base/fail.h"
#include "engine/base/hash_sort.h"

namespace synopsis::core {
namespace {

/// False if the cell is no number.
bool add_term(Cube::Sums& sums, uint32_t cell, const Values& values, size_t row, int64_t rows) {
  const Tag tag = values.tag(row);
  if (tag == Tag::null) return true;
  const std::optional<double> number = plain_number(values, row);
  if (!number) return false;
  const double term = *number * static_cast<double>(rows);
  sums.counts[cell] = checked_add(sums.counts[cell], rows);
  sums.totals[cell] += term;
  sums.magnitude += std::abs(term);
  sums.deleted += rows < 0 ? std::abs(term) : 0;
  sums.integers &= tag == Tag::integer;
  sums.written |= tag == Tag::text;
  return true;
}

/// `cells` has the place of each of the other cube's cells. False if that has no such sums.
bool add_sums(Cube::Sums& sums, const Cube& other, std::span<const uint32_t> cells) {
  if (const Cube::Dimension* dimension = other.dimension(sums.name)) {
    for (size_t i = 0; i < cells.size(); ++i) {
      if (!add_term(sums, cells[i], dimension->values, i, other.rows[i])) return false;
    }
    return true;
  }
  const Cube::Sums* theirs = other.sums_of(sums.name);
  if (theirs == nullptr) return false;
  for (size_t i = 0; i < cells.size(); ++i) {
    sums.counts[cells[i]] = checked_add(sums.counts[cells[i]], theirs->counts[i]);
    sums.totals[cells[i]] += theirs->totals[i];
  }
  sums.magnitude += theirs->magnitude;
  sums.deleted += theirs->deleted;
  sums.integers &= theirs->integers;
  sums.written |= theirs->written;
  return true;
}

/// Orders the entries by hash and then by cell, adds up equal ones, and drops those that count for nothing.
void settle(Cube::KeySets& keys) {
  std::vector<Cube::Entry>& entries = keys.entries;
  sort_by_hash(entries, std::mem_fn(&Cube::Entry::hash), [](const Cube::Entry& a, const Cube::Entry& b) {
    return std::pair(a.hash, a.cell) < std::pair(b.hash, b.cell);
  });
  size_t kept = 0;
  for (const Cube::Entry& entry : entries) {
    if (kept > 0 && entries[kept - 1].hash == entry.hash && entries[kept - 1].cell == entry.cell)
      entries[kept - 1].rows = checked_add(entries[kept - 1].rows, entry.rows);
    else
      entries[kept++] = entry;
  }
  entries.resize(kept);
  std::erase_if(entries,
                [&](const Cube::Entry& each) { return each.rows == 0 || each.hash >= keys.thresholds[each.cell]; });
}

}  // namespace

CubeCounter::CubeCounter(const CubeShape& shape) {
  for (const std::string& name : shape.dimensions) cube_.dimensions.push_back({name});
  for (const std::string& name : shape.sums) cube_.sums.push_back({name});
  for (const std::string& name : shape.keys) cube_.keys.push_back({name});
}

size_t CubeCounter::memory() const {
  size_t bytes = cube_.memory() + cells_.memory();
  for (const HashMap<uint32_t>& places : recent_) bytes += places.memory();
  return bytes;
}

uint32_t CubeCounter::cell_of(std::span<const Values* const> dimensions, size_t row) {
  uint64_t identity = 1;
  for (const Values* values : dimensions) identity = extend_key(identity, cell_identity(*values, row));
  uint32_t& place = cells_[identity];
  if (place != 0) return place - 1;
  for (size_t i = 0; i < dimensions.size(); ++i) cube_.dimensions[i].values.add_from(*dimensions[i], row);
  cube_.rows.push_back(0);
  for (Cube::Sums& sums : cube_.sums) {
    sums.counts.push_back(0);
    sums.totals.push_back(0);
  }
  for (Cube::KeySets& keys : cube_.keys) {
    keys.thresholds.push_back(whole_threshold);
    keys.null_rows.push_back(0);
  }
  place = static_cast<uint32_t>(cube_.size());
  return place - 1;
}

void CubeCounter::add_entry(size_t key, uint64_t hash, uint32_t cell, int64_t rows) {
  std::vector<Cube::Entry>& entries = cube_.keys[key].entries;
  uint32_t& place = recent_[key][extend_key(hash, cell + 1)];
  if (place != 0 && entries[place - 1].hash == hash && entries[place - 1].cell == cell) {
    entries[place - 1].rows = checked_add(entries[place - 1].rows, rows);
    return;
  }
  entries.push_back({hash, cell, rows});
  place = static_cast<uint32_t>(entries.size());
}

void CubeCounter::add(const RowBlock& rows) {
  const auto values_of = [&](const std::string& name) {
    return rows.values[rows.columns.filter_column(name) - rows.columns.filters.data()];
  };
  std::vector<const Values*> dimensions;
  for (const Cube::Dimension& each : cube_.dimensions) dimensions.push_back(values_of(each.name));
  std::vector<uint32_t> cells(rows.counts.size());
  for (size_t row = 0; row < cells.size(); ++row) {
    cells[row] = row > 0 && dimensions.empty() ? cells[0] : cell_of(dimensions, rows.origins[row]);
    cube_.rows[cells[row]] = checked_add(cube_.rows[cells[row]], rows.counts[row]);
  }
  for (auto sums = cube_.sums.begin(); sums != cube_.sums.end();) {
    const Values& values = *values_of(sums->name);
    size_t row = 0;
    while (row < cells.size() && add_term(*sums, cells[row], values, rows.origins[row], rows.counts[row])) ++row;
    sums = row == cells.size() ? sums + 1 : cube_.sums.erase(sums);
  }
  recent_.resize(cube_.keys.size());
  for (size_t key = 0; key < cube_.keys.size(); ++key) {
    Cube::KeySets& sets = cube_.keys[key];
    const std::span<const uint64_t> hashes = rows.keys[rows.columns.key(sets.name) - rows.columns.keys.data()];
    for (size_t row = 0; row < cells.size(); ++row) {
      if (hashes[row] == null_hash)
        sets.null_rows[cells[row]] = checked_add(sets.null_rows[cells[row]], rows.counts[row]);
      else if (hashes[row] < sets.thresholds[cells[row]])
        add_entry(key, hashes[row], cells[row], rows.counts[row]);
    }
  }
}

void CubeCounter::add(const Cube& other) {
  std::vector<const Values*> dimensions;
  for (const Cube::Dimension& each : cube_.dimensions) dimensions.push_back(&other.dimension(each.name)->values);
  std::vector<uint32_t> cells(other.size());
  for (size_t i = 0; i < cells.size(); ++i) {
    cells[i] = cell_of(dimensions, i);
    cube_.rows[cells[i]] = checked_add(cube_.rows[cells[i]], other.rows[i]);
  }
  for (auto sums = cube_.sums.begin(); sums != cube_.sums.end();)
    sums = add_sums(*sums, other, cells) ? sums + 1 : cube_.sums.erase(sums);
  recent_.clear();
  std::erase_if(cube_.keys, [&](const Cube::KeySets& sets) { return other.key(sets.name) == nullptr; });
  for (Cube::KeySets& sets : cube_.keys) {
    const Cube::KeySets& theirs = *other.key(sets.name);
    for (size_t i = 0; i < cells.size(); ++i) {
      sets.thresholds[cells[i]] = std::min(sets.thresholds[cells[i]], theirs.thresholds[i]);
      sets.null_rows[cells[i]] = checked_add(sets.null_rows[cells[i]], theirs.null_rows[i]);
    }
    for (const Cube::Entry& entry : theirs.entries) {
      if (entry.hash < sets.thresholds[cells[entry.cell]])
        sets.entries.push_back({entry.hash, cells[entry.cell], entry.rows});
    }
  }
}

Cube& CubeCounter::settled() {
  recent_.clear();
  for (Cube::KeySets& keys : cube_.keys) settle(keys);
  return cube_;
}

}  // namespace synopsis::core
