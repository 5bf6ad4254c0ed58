#include "engine/families/sample/cube/cube_set.h"

#include <algorithm>
#include <numeric>

#include "engine/families/sample/cube/key_levels.h"

namespace synopsis::core {
namespace {

/// The most of a sample's bytes that its cubes take, and the most of that which goes to cells and sums.
constexpr double cubes_share = 0.45;
constexpr double cells_share = 0.6;
/// By default all cubes together then have up to 5,200 cells, as many as a filter's tally has values.
constexpr size_t sample_bytes_per_cell = 96;
/// A sorted hash and its count, about.
constexpr double bytes_per_entry = 8;
/// Until it is known whose keys pay, up to so many sets of them get room for all the entries.
constexpr size_t most_rival_sets = 3;
/// A column with fewer rows for a value is taken for an amount, which nobody groups by.
constexpr double least_rows_per_value = 4;
/// In a cube with dimensions. Each costs an addition for each row and some bytes for each cell.
constexpr size_t most_sums = 8;
/// What the rows of a sample with cubes number, about.
constexpr double sample_bytes_per_row = 13;

/// A number from 1 for each row, equal for rows that are in one cell.
struct Grouping {
  std::vector<std::string> columns;
  std::vector<uint32_t> numbers;
  size_t cells = 0;
};

std::optional<Grouping> crossed(const Grouping& a, const Grouping& b, size_t most_cells) {
  Grouping out = {a.columns, std::vector<uint32_t>(a.numbers.size())};
  out.columns.insert(out.columns.end(), b.columns.begin(), b.columns.end());
  HashMap<uint32_t> known;
  for (size_t row = 0; row < a.numbers.size() && known.size() <= most_cells; ++row) {
    uint32_t& number = known[uint64_t{a.numbers[row]} << 32 | b.numbers[row]];
    if (number == 0) number = static_cast<uint32_t>(known.size());
    out.numbers[row] = number;
  }
  out.cells = known.size();
  return out.cells <= most_cells && out.columns.size() <= most_dimensions ? std::optional(std::move(out))
                                                                          : std::nullopt;
}

bool could_be_dimension(const FilterColumn& column) {
  double rows = 0;
  for (size_t i = 0; i < column.tally.strata.size(); ++i)
    rows += column.tally.cells.tag(i) == Tag::null ? 0 : std::abs(static_cast<double>(column.tally.strata[i].rows));
  const size_t values = column.tally.strata.size();
  constexpr size_t surely_few = 32;
  return column.tally.complete() &&
         (values <= surely_few || rows >= least_rows_per_value * static_cast<double>(values));
}

/// As many columns as fit alone, fewest values first. Each then joins the first cube that has room for it.
std::vector<Grouping> choose_groupings(const SampleData& rows, size_t most_cells) {
  std::vector<const FilterColumn*> columns;
  for (const FilterColumn& column : rows.filters) {
    if (could_be_dimension(column)) columns.push_back(&column);
  }
  std::ranges::stable_sort(columns, {}, [](const FilterColumn* column) { return column->tally.strata.size(); });
  size_t cells = 0;
  size_t fitting = 0;
  for (; fitting < columns.size() && cells + columns[fitting]->tally.strata.size() <= most_cells; ++fitting)
    cells += columns[fitting]->tally.strata.size();
  std::vector<Grouping> groupings;
  for (const FilterColumn* column : std::span(columns).first(fitting)) {
    Grouping own = {{column->name}, column->tally.places_of(column->values), column->tally.strata.size()};
    bool placed = false;
    for (size_t i = 0; i < groupings.size() && !placed; ++i) {
      const size_t others = cells - groupings[i].cells - own.cells;
      std::optional<Grouping> both = crossed(groupings[i], own, most_cells - others);
      placed = both.has_value();
      if (placed) groupings[i] = std::move(*both);
      if (placed) cells = others + groupings[i].cells;
    }
    if (!placed && groupings.size() + 1 < most_cubes) groupings.push_back(std::move(own));
  }
  return groupings;
}

template <typename T>
std::vector<std::string> names_of(const std::vector<T>& all) {
  std::vector<std::string> names;
  for (const T& each : all) names.push_back(each.name);
  return names;
}

/// Some of a cube's dimensions, with the sums of all its other columns.
CubeCounter projected(const Cube& cube, std::vector<std::string> dimensions, const SampleData* columns = nullptr) {
  CubeShape shape = {std::move(dimensions), names_of(cube.sums), names_of(cube.keys)};
  for (const Cube::Dimension& each : cube.dimensions) {
    if (std::ranges::count(shape.dimensions, each.name) == 0 && shape.sums.size() < most_sums)
      shape.sums.push_back(each.name);
  }
  std::erase_if(shape.sums, [&](const std::string& name) { return columns != nullptr && !columns->filter(name); });
  std::erase_if(shape.keys, [&](const std::string& name) { return columns != nullptr && !columns->key(name); });
  CubeCounter counter(shape);
  counter.add(cube);
  return counter;
}

/// A deleted value leaves no trace.
void drop_empty_cells(Cube& cube) {
  std::vector<bool> used(cube.size());
  for (size_t cell = 0; cell < cube.size(); ++cell) used[cell] = cube.rows[cell] != 0 || cube.dimensions.empty();
  for (const Cube::KeySets& keys : cube.keys) {
    for (const Cube::Entry& entry : keys.entries) used[entry.cell] = true;
  }
  if (std::ranges::count(used, false) == 0) return;
  const auto keep_used = [&](auto& column) {
    size_t cell = 0;
    std::erase_if(column, [&](const auto&) { return !used[cell++]; });
  };
  std::vector<uint32_t> places(cube.size());
  std::exclusive_scan(used.begin(), used.end(), places.begin(), 0U);
  for (Cube::Dimension& dimension : cube.dimensions) {
    const Values all = std::exchange(dimension.values, {});
    for (size_t cell = 0; cell < all.size(); ++cell) {
      if (used[cell]) dimension.values.add_from(all, cell);
    }
  }
  for (Cube::Sums& sums : cube.sums) {
    keep_used(sums.counts);
    keep_used(sums.totals);
  }
  for (Cube::KeySets& keys : cube.keys) {
    keep_used(keys.thresholds);
    keep_used(keys.null_rows);
    for (Cube::Entry& entry : keys.entries) entry.cell = places[entry.cell];
  }
  keep_used(cube.rows);
}

/// Copies with their entries in the order of their cells, or with none.
Cubes finished(std::span<Cube* const> cubes, bool with_entries) {
  Cubes out;
  for (const Cube* cube : cubes) {
    for (Cube::KeySets& keys : out.emplace_back(*cube).keys) {
      if (!with_entries) keys.entries.clear();
      keys.order_by_cell();
    }
  }
  return out;
}

}  // namespace

CubeSet::CubeSet(size_t bytes)
    : bytes_(bytes),
      most_cells_(bytes / sample_bytes_per_cell),
      most_entries_(static_cast<size_t>(cubes_share * static_cast<double>(bytes) / bytes_per_entry)) {}

void CubeSet::start(const SampleData& rows) {
  std::vector<std::string> numeric;
  for (const bool amounts : {true, false}) {
    for (const FilterColumn& column : rows.filters) {
      const bool all_null = column.tally.strata.size() == 1 && column.tally.cells.tag(0) == Tag::null;
      size_t row = 0;
      while (!all_null && row + 1 < rows.size() && column.values.tag(row) == Tag::null) ++row;
      if (could_be_dimension(column) != amounts &&
          (column.values.tag(row) == Tag::null || plain_number(column.values, row)))
        numeric.push_back(column.name);
    }
  }
  if (!rows.filters.empty()) counters_.emplace_back(CubeShape{.sums = numeric});
  for (const Grouping& grouping : choose_groupings(rows, most_cells_)) {
    CubeShape shape = {grouping.columns, numeric, names_of(rows.keys)};
    std::erase_if(shape.sums, [&](const std::string& name) { return std::ranges::count(shape.dimensions, name) > 0; });
    shape.sums.resize(std::min(shape.sums.size(), most_sums));
    counters_.emplace_back(shape);
  }
  std::vector<const Values*> values;
  for (const FilterColumn& column : rows.filters) values.push_back(&column.values);
  // In blocks, so that most rows meet thresholds that turn them away.
  constexpr size_t block_rows = 8192;
  for (size_t first = 0; first < rows.size(); first += block_rows) {
    std::vector<uint32_t> origins(std::min(block_rows, rows.size() - first));
    std::iota(origins.begin(), origins.end(), first);
    std::vector<std::span<const uint64_t>> keys;
    for (const KeyColumn& column : rows.keys) keys.push_back(std::span(column.hashes).subspan(first, origins.size()));
    add({rows, keys, values, std::span(rows.counts).subspan(first, origins.size()), origins});
  }
}

void CubeSet::start(const Cubes* first, const SampleData& columns) {
  for (size_t i = 0; first != nullptr && i < first->size(); ++i) {
    std::vector<std::string> dimensions = names_of((*first)[i].dimensions);
    std::erase_if(dimensions, [&](const std::string& name) { return columns.filter(name) == nullptr; });
    if (i == 0 || !dimensions.empty()) counters_.push_back(projected((*first)[i], std::move(dimensions), &columns));
  }
}

void CubeSet::add(const RowBlock& rows) {
  for (CubeCounter& counter : counters_) counter.add(rows);
  bound();
}

void CubeSet::add(const Cubes* others) {
  if (others == nullptr || counters_.empty()) return counters_.clear();
  std::vector<CubeCounter> ours = std::exchange(counters_, {});
  counters_.emplace_back(std::move(ours[0])).add((*others)[0]);
  for (CubeCounter& own : std::span(ours).subspan(1)) {
    for (const Cube& other : *others) {
      std::vector<std::string> shared = names_of(own.cube().dimensions);
      const bool all = std::erase_if(shared, [&](const std::string& name) { return !other.dimension(name); }) == 0;
      if (shared.empty() || counters_.size() == most_cubes) continue;
      if (all) {
        counters_.emplace_back(std::move(own)).add(other);
        break;
      }
      counters_.push_back(projected(own.cube(), std::move(shared)));
      counters_.back().add(other);
    }
  }
  bound();
}

size_t CubeSet::memory() const {
  size_t bytes = 0;
  for (const CubeCounter& counter : counters_) bytes += counter.memory();
  return bytes;
}

size_t CubeSet::cells() const {
  size_t cells = 0;
  for (size_t i = 1; i < counters_.size(); ++i) cells += counters_[i].cube().size();
  return cells;
}

size_t CubeSet::entries() const {
  size_t entries = 0;
  for (const CubeCounter& counter : counters_) {
    for (const Cube::KeySets& keys : counter.cube().keys) entries += keys.entries.size();
  }
  return entries;
}

void CubeSet::split() {
  const auto largest = std::max_element(counters_.begin() + 1, counters_.end(),
                                        [](const auto& a, const auto& b) { return a.cube().size() < b.cube().size(); });
  const CubeCounter whole = std::move(*largest);
  counters_.erase(largest);
  std::vector<std::string> rest = names_of(whole.cube().dimensions);
  if (rest.size() == 1) return;
  std::vector<size_t> values;
  for (size_t i = 0; i < rest.size(); ++i) values.push_back(whole.cube().number_values(i).second);
  const auto widest = rest.begin() + (std::ranges::max_element(values) - values.begin());
  const std::string alone = std::move(*widest);
  rest.erase(widest);
  counters_.push_back(projected(whole.cube(), std::move(rest)));
  if (counters_.size() < most_cubes) counters_.push_back(projected(whole.cube(), {alone}));
}

std::vector<Cube*> CubeSet::settle() {
  std::vector<Cube*> cubes;
  for (CubeCounter& counter : counters_) cubes.push_back(&counter.settled());
  return cubes;
}

void CubeSet::bound() {
  while (cells() > most_cells_) split();
  size_t sets = 0;
  for (const CubeCounter& counter : counters_) sets += counter.cube().keys.size();
  const size_t most = most_entries_ * std::min(sets, most_rival_sets);
  if (entries() > 2 * most) thin_keys(settle(), most);
}

void CubeSet::drop_idle_keys() {
  for (Cube* cube : settle()) {
    const double entries = static_cast<double>(most_entries_) / static_cast<double>(cube->keys.size());
    if (!cube->keys.empty() && !keys_pay(*cube, entries, static_cast<double>(bytes_) / sample_bytes_per_row))
      cube->keys.clear();
  }
}

std::shared_ptr<const Cubes> CubeSet::finish(size_t room, bool settled) {
  room = std::min(room, static_cast<size_t>(cubes_share * static_cast<double>(bytes_)));
  drop_idle_keys();
  std::vector<Cube*> cubes = settle();
  size_t bare = encoded_size(finished(cubes, false));
  for (; static_cast<double>(bare) > cells_share * static_cast<double>(room);
       bare = encoded_size(finished(cubes, false))) {
    if (counters_.size() <= 1) return nullptr;
    split();
    cubes = settle();
  }
  if (cubes.empty()) return nullptr;
  for (size_t i = 0; settled && i < cubes.size(); ++i) drop_empty_cells(*cubes[i]);
  for (double most = static_cast<double>(room - bare) / bytes_per_entry;;) {
    thin_keys(cubes, static_cast<size_t>(most));
    Cubes out = finished(cubes, true);
    const size_t bytes = encoded_size(out);
    if (bytes <= room || entries() == 0) return std::make_shared<const Cubes>(std::move(out));
    most = static_cast<double>(entries()) * static_cast<double>(room - bare) / static_cast<double>(bytes - bare);
  }
}

}  // namespace synopsis::core
