#include "engine/families/sample/estimators/join_design.h"

#include <algorithm>
#include <cmath>

#include "engine/base/numbering.h"

namespace synopsis::core {
namespace {

/// A row is of a rare value if its stratum gives it over so many times the usual chance.
constexpr double rare_boost = 2;
/// A key's rows that would have to be scaled up by more than this are mostly of kinds that were not sampled.
constexpr double most_scaling = 4;

/// A key that a whole table lacks joins nothing, so the smallest of those gives all the slots.
void number_keys(const SampledJoin& join, size_t group, unsigned threads, JoinDesign& design) {
  std::vector<size_t> members = join.shape.groups[group];
  std::ranges::sort(members, {},
                    [&](size_t table) { return std::pair(!join.tables[table].whole(), join.tables[table].entries()); });
  HashMap<uint32_t>& numbers = design.groups[group].slots;
  for (const size_t table : members) {
    const bool adds = table == members[0] || !join.tables[members[0]].whole();
    std::vector<uint32_t>& slots = design.tables[table].slots[group];
    slots.resize(join.tables[table].entries());
    const std::vector<SampledPart>& parts = join.tables[table].parts;
    const auto& columns = design.weighting ? design.weighting->groups[group].keys[table] : join.key_of(group, table);
    parallel_for(parts.size(), adds ? 1 : threads, [&](size_t part) {
      constexpr size_t ahead = 16;
      const KeyReader reader(parts[part].data(), columns);
      for (size_t row = 0, rows = parts[part].data().size(); row < rows; ++row) {
        if (row + ahead < rows) numbers.prefetch(reader.key(row + ahead));
        const uint64_t key = reader.key(row);
        uint32_t* slot = adds && key != null_hash ? &numbers[key] : numbers.find(key);
        if (slot == nullptr) continue;
        if (*slot == 0) *slot = static_cast<uint32_t>(numbers.size());
        slots[design.tables[table].starts[part] + row] = *slot;
      }
    });
  }
}

/// Weighs the rows of one table that is not whole.
class RowWeigher {
 public:
  RowWeigher(const SampledJoin& join, size_t table, JoinDesign& design, Numbering& sources)
      : join_(join),
        index_(table),
        table_(join.tables[table]),
        design_(design),
        weighting_(design.weighting->tables[table]),
        out_(design.tables[table]),
        sources_(sources) {}

  void run(unsigned threads) {
    const Block* block = weighting_.block ? &design_.weighting->blocks[*weighting_.block] : nullptr;
    out_.carries_key_weight = block != nullptr && block->tables[0] == index_;
    if (weighting_.post_stratified) find_counted_keys();
    out_.rows.resize(table_.entries());
    random_numbers_.resize(2 * out_.rows.size());
    std::vector<std::vector<CountedRow>> counted(table_.parts.size());
    parallel_for(table_.parts.size(), threads, [&](size_t part) { counted[part] = weigh(part, block); });
    number_sources();
    for (const std::vector<CountedRow>& rows : counted) add_to_strata(rows);
    scale_to_counts();
    for (const size_t group : join_.shape.groups_of(index_)) pin_dominant_keys(group);
    out_.weights.reserve(out_.rows.size());
    for (const RowDesign& row : out_.rows)
      out_.weights.push_back(row.own_weight * (out_.carries_key_weight ? row.key_weight : 1));
    add_up_uncertain_weights();
  }

 private:
  /// A key's rows in the parts that count them and that its hash does not cover.
  struct CountedKey {
    double rows = 0;
    double expected_draws = 0;
    bool reserved = false;  ///< Keys like it have rows in the sample, however few they have.
    PostStratum stratum{};
  };
  struct CountedRow {
    CountedKey* key = nullptr;
    uint32_t row = 0;
    bool certain = false;
  };

  void find_counted_keys() {
    double copies = 1;
    for (const size_t group : join_.shape.groups_of(index_))
      copies = design_.weighting->groups[group].profiles[index_]->copies;
    for (const SampledPart& part : table_.parts) {
      const SampleData& data = part.data();
      const KeyColumn& column = *data.key(weighting_.lead);
      if (data.whole()) continue;
      const bool reserved = has_nearly_all_strata(part, column);
      for (const Stratum& stratum : column.tally.strata) {
        if (!is_counted(&stratum) || column.covers(stratum.value, &stratum)) continue;
        CountedKey& key = counted_[stratum.value];
        key.rows += static_cast<double>(stratum.rows);
        key.expected_draws += static_cast<double>(stratum.rows) * draw_chance(data.uniform_threshold) / copies;
        key.reserved |= reserved;
      }
    }
  }

  /// Scaling a key's rows only if it happens to have some would be biased, so this goes by the whole column.
  static bool has_nearly_all_strata(const SampledPart& part, const KeyColumn& column) {
    constexpr double nearly_all = 0.98;  // As `least_expected_draws` gives.
    std::vector<bool> sampled(column.tally.strata.size() + 1);
    for (const uint32_t place : part.sample->strata().places[&column - part.data().keys.data()]) sampled[place] = true;
    return static_cast<double>(std::count(sampled.begin() + 1, sampled.end(), true)) >=
           nearly_all * static_cast<double>(column.tally.strata.size());
  }

  static bool is_counted(const Stratum* stratum) {
    return stratum != nullptr && stratum->counted() && stratum->draw_threshold != all_draws;
  }

  /// Several threads may weigh a part each. Returns those of its rows that have counted keys.
  std::vector<CountedRow> weigh(size_t part, const Block* block) {
    const SampleData& data = table_.parts[part].data();
    const RouteReader reader(table_.parts[part], weighting_);
    HashMap<std::optional<double>> listed_weights;
    const auto key_weight = [&](size_t row, uint64_t key) {
      if (reader.stratum(row) == nullptr) return block->weights.weight(key);
      std::optional<double>& known = listed_weights[key];
      if (!known) known = block->weights.weight(key);
      return *known;
    };
    std::vector<CountedRow> counted;
    for (size_t row = 0; row < data.size(); ++row) {
      const size_t index = out_.starts[part] + row;
      const RowRoutes routes = reader.of(row);
      RowDesign& out = out_.rows[index];
      // A key weight suits rows of the usual chance. Where no other table shares it, a row of a rare value goes
      // without.
      const bool rare = routes.others[0].chance > rare_boost * draw_chance(data.uniform_threshold);
      if (block != nullptr && (!rare || block->tables.size() > 1)) out.key_weight = key_weight(row, routes.lead);
      if (out.key_weight > 1) {
        random_numbers_[2 * index] = routes.lead;
        out.key_spread = static_cast<float>(std::sqrt(1 - 1 / out.key_weight));
      }
      const double chance = routes.covered ? 1 : routes.chance();
      if (chance < 1 && routes.taken() == nullptr) continue;
      out.own_weight = static_cast<double>(data.counts[row]) / chance;
      if (chance < 1 && out.key_weight > 0) {
        random_numbers_[2 * index + 1] = routes.taken()->source;
        out.spread = static_cast<float>(std::sqrt((1 - chance) / std::max(out.key_weight, 1.0)));
      }
      CountedKey* key = routes.covered || !is_counted(reader.stratum(row)) ? nullptr : counted_.find(routes.lead);
      if (key != nullptr) counted.push_back({key, static_cast<uint32_t>(index), chance == 1});
    }
    return counted;
  }

  void number_sources() {
    const std::vector<uint32_t> numbers = sources_.of(std::exchange(random_numbers_, {}));
    for (size_t row = 0; row < out_.rows.size(); ++row) {
      out_.rows[row].key_source = numbers[2 * row];
      out_.rows[row].source = numbers[2 * row + 1];
    }
  }

  void add_to_strata(std::span<const CountedRow> rows) {
    for (const auto& [key, row, certain] : rows) {
      if (certain) {
        key->rows -= out_.rows[row].own_weight;
      } else {
        key->stratum.rows.push_back(row);
        key->stratum.weight += out_.rows[row].own_weight;
      }
    }
  }

  void scale_to_counts() {
    for (auto& [hash, key] : counted_.entries()) {
      if ((!key.reserved && key.expected_draws < least_expected_draws) || key.stratum.weight <= 0 || key.rows <= 0)
        continue;
      key.rows = std::min(key.rows, most_scaling * key.stratum.weight);
      for (const uint32_t row : key.stratum.rows) {
        out_.rows[row].own_weight *= key.rows / key.stratum.weight;
        out_.rows[row].stratum = static_cast<uint32_t>(out_.post_strata.size() + 1);
      }
      double squares = 0;
      for (const uint32_t row : key.stratum.rows) squares += out_.rows[row].own_weight * out_.rows[row].own_weight;
      out_.post_strata.push_back({std::move(key.stratum.rows), key.rows, key.rows * key.rows / squares});
    }
  }

  void add_up_uncertain_weights() {
    const std::vector<size_t> groups = join_.shape.groups_of(index_);
    out_.uncertain_weights.resize(design_.groups.size());
    for (const size_t group : groups) out_.uncertain_weights[group].resize(design_.groups[group].slots.size() + 1);
    double weights = 0;
    double squares = 0;
    for (size_t row = 0; row < out_.rows.size(); ++row) {
      const double weight = out_.rows[row].source == 0 ? 0 : out_.weights[row] * out_.rows[row].spread;
      weights += weight;
      squares += weight * weight;
      for (const size_t group : groups)
        out_.uncertain_weights[group][out_.slots[group][row]] += static_cast<float>(weight);
    }
    out_.uncertain_weight = weights > 0 ? squares / weights : 0;
    out_.unseen_rows.resize(design_.groups.size());
    for (const size_t group : groups) find_unseen_rows(group);
  }

  void find_unseen_rows(size_t group) {
    const GroupWeighting& weighting = design_.weighting->groups[group];
    const KeyProfile& profile = *weighting.profiles[index_];
    const uint64_t threshold = weighting.keys[index_].size() == 1 ? table_.threshold(weighting.keys[index_][0]) : 0;
    std::vector<float>& rows = out_.unseen_rows[group];
    rows.resize(design_.groups[group].slots.size() + 1);
    for (const auto& [key, slot] : design_.groups[group].slots.entries()) {
      const ListedKey* listed = profile.listed.find(key);
      const double usual = table_.is_set() ? 1 : profile.complete ? 0 : profile.rows / profile.values;
      if (key >= threshold) rows[slot] = static_cast<float>(listed != nullptr ? listed->rows : usual);
    }
    for (const uint32_t slot : out_.slots[group]) rows[slot] = 0;
    for (const GroupDesign::Dominant& key : design_.groups[group].dominant) {
      if ((key.sparse_members >> index_ & 1) != 0) rows[key.slot] = 0;
    }
  }

  /// A sparse table knows a dominant key's rows if its hash is low, or if it happens to hold them. A table that another
  /// key leads cannot use the second, since its rows' weights make up for that chance already.
  void pin_dominant_keys(size_t group) {
    const std::vector<std::string>& columns = design_.weighting->groups[group].keys[index_];
    const std::string& column = columns[0];
    const std::vector<DominantKey>& keys = design_.weighting->groups[group].dominant;
    std::vector<GroupDesign::Dominant>& dominant = design_.groups[group].dominant;
    const uint32_t bit = 1U << index_;
    HashMap<uint32_t> places;
    for (uint32_t i = 0; i < keys.size(); ++i) {
      if ((keys[i].sparse_members & bit) == 0) continue;
      places[keys[i].key] = i;
      if (keys[i].lead >= table_.threshold(column)) dominant[i].blind_members |= bit;
    }
    const double cluster = design_.weighting->groups[group].profiles[index_]->cluster;
    for (size_t part = 0; part < table_.parts.size() && places.size() > 0; ++part) {
      const SampleData& data = table_.parts[part].data();
      const KeyReader reader(data, columns);
      for (size_t row = 0; row < data.size(); ++row) {
        const uint32_t* place = places.find(reader.key(row));
        if (place == nullptr) continue;
        RowDesign& out = out_.rows[out_.starts[part] + row];
        const auto count = static_cast<double>(data.counts[row]);
        if (weighting_.lead == column) {
          out.own_weight = std::clamp(out.own_weight, count, count * cluster);
          dominant[*place].blind_members &= ~bit;
        } else {
          out.own_weight = (dominant[*place].blind_members & bit) != 0 ? 0 : count;
        }
        out.source = 0;
        out.pinned = true;
      }
    }
  }

  const SampledJoin& join_;
  size_t index_;
  const SampledTable& table_;
  JoinDesign& design_;
  const TableWeighting& weighting_;
  TableDesign& out_;
  Numbering& sources_;
  HashMap<CountedKey> counted_;
  std::vector<uint64_t> random_numbers_;  ///< Two for each row: those behind its `key_source` and `source`, or 0.
};

}  // namespace

JoinDesign::JoinDesign(const SampledJoin& join, const Budget& budget)
    : tables(join.tables.size()), groups(join.shape.groups.size()) {
  const auto rank = [&](size_t table) {
    const SampledTable& sampled = join.tables[table];
    return std::tuple(!sampled.whole(), sampled.rows_known(), sampled.rows());
  };
  size_t sampled_entries = 0;
  for (size_t table = 0; table < tables.size(); ++table) {
    if (rank(table) > rank(root)) root = table;
    size_t start = 0;
    for (const SampledPart& part : join.tables[table].parts)
      tables[table].starts.push_back(std::exchange(start, start + part.data().size()));
    tables[table].slots.resize(groups.size());
    if (!join.tables[table].whole()) sampled_entries += start;
  }
  steps = join.shape.steps_from(root);
  const unsigned threads = join.threads();
  for (const SampledTable& table : join.tables) {
    if (table.whole()) continue;
    parallel_for(table.parts.size(), threads, [&](size_t part) {
      if (!table.parts[part].data().whole()) table.parts[part].sample->strata();
    });
  }
  if (!join.whole()) weighting.emplace(join);
  for (size_t group = 0; group < groups.size(); ++group) {
    budget.check();
    number_keys(join, group, threads, *this);
  }
  if (!weighting) return;
  for (size_t group = 0; group < groups.size(); ++group) {
    for (const DominantKey& key : weighting->groups[group].dominant) {
      const uint32_t* slot = groups[group].slots.find(key.key);
      root_suffices = false;
      groups[group].dominant.push_back({slot == nullptr ? 0 : *slot, key.sparse_members});
    }
  }
  Numbering numbers(sampled_entries / 2, threads);
  for (size_t table = 0; table < tables.size(); ++table) {
    budget.check();
    if (join.tables[table].whole()) continue;
    RowWeigher(join, table, *this, numbers).run(threads);
    root_suffices &= table == root;
  }
  sources = numbers.size();
}

size_t JoinDesign::memory() const {
  size_t bytes = 0;
  for (const TableDesign& table : tables) {
    bytes += table.rows.size() * (sizeof(RowDesign) + sizeof(double) + sizeof(uint32_t));
    for (const std::vector<uint32_t>& slots : table.slots) bytes += slots.size() * sizeof(uint32_t);
    for (const std::vector<float>& weights : table.uncertain_weights) bytes += 2 * weights.size() * sizeof(float);
  }
  for (size_t group = 0; group < groups.size(); ++group) {
    bytes += groups[group].slots.memory();
    for (size_t table = 0; weighting && table < tables.size(); ++table) {
      if (const auto& profile = weighting->groups[group].profiles[table]) bytes += profile->listed.memory();
    }
  }
  return bytes;
}

}  // namespace synopsis::core
