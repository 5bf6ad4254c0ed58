#include "query/estimate/sample_sets.h"

#include "engine/families/families.h"
#include "engine/sets/estimators.h"
#include "query/estimate/cube_sets.h"
#include "query/estimate/sample_join.h"
#include "storage/definitions.h"

namespace synopsis::core {
namespace {

Cache::Shelf<Multiset> sampled_sets;
Cache::Shelf<std::vector<uint64_t>> frequent_keys;

/// A leaf as columns of one table in a join.
struct Leaf {
  JoinGraph join;
  size_t table = 0;
  std::vector<std::string> names;

  /// Nothing for a saved set, and for a tuple from several tables.
  static std::optional<Leaf> of(const Set& set) {
    if (const auto* columns = std::get_if<Set::Columns>(&set.node))
      return Leaf{{{columns->table}, {1, {}}, {}, {}}, 0, columns->names};
    const auto* projection = std::get_if<Set::Projection>(&set.node);
    if (projection == nullptr) return std::nullopt;
    Leaf leaf = {projection->join, projection->columns[0].table, {}};
    for (const TableColumn& column : projection->columns) {
      if (column.table != leaf.table) return std::nullopt;
      leaf.names.push_back(column.name);
    }
    return leaf;
  }

  bool whole(const Question& question) const {
    return std::all_of(join.tables.begin(), join.tables.end(),
                       [&](const Scan& scan) { return question.select(scan).whole_samples; });
  }

  std::vector<SampleNeeds> needs() const {
    std::vector<SampleNeeds> needs = needs_of(join);
    for (const std::string& name : names) needs[table].add_key(name);
    return needs;
  }

  std::optional<Obstacle> lack(const Question& question) const { return lack_in_join(question, join, needs()); }

  CountedValues counted(const SampledJoin& sampled, uint64_t seed) const {
    return {table, names.size(), names[0], [this, &sampled, seed](const SampledRow& row) {
              const auto [tuple, first] =
                  stored_hashes(sampled.tables[table].parts[row.part].data(), row.row, names, seed);
              return CountedValues::Hashes{tuple, first};
            }};
  }
};

/// Whether the tables' declarations let a sample give the leaf.
bool declared_for(const Question& question, const Leaf& leaf) {
  const auto declared = [](const Table& table, const std::string& name, bool ColumnInfo::*role) {
    return require_column(table, name).*role;
  };
  for (const Scan& scan : leaf.join.tables) {
    if (!scan.table->has_sample() || !question.select(scan).has(sample_id())) return false;
    for (const auto& [id, use] : uses_of(scan.conditions)) {
      const ColumnInfo& column = use.column->origin()->info;
      if (!column.filter && (use.needs_values || !column.key)) return false;
    }
  }
  const Scan& own = leaf.join.tables[leaf.table];
  const bool whole = question.select(own).whole_samples;
  return (leaf.names.size() == 1 || leaf.whole(question)) &&
         std::all_of(leaf.names.begin(), leaf.names.end(), [&](const std::string& name) {
           return declared(*own.table, name, &ColumnInfo::key) ||
                  (whole && declared(*own.table, name, &ColumnInfo::filter));
         });
}

Multiset values_in_rows(const Question& question, const Leaf& leaf) {
  const auto leaning = [&](Leaning how, bool& doubtful) {
    const GatheredJoin gathered = gather(question, leaf.join, leaf.needs(), how);
    const JoinTotals totals(gathered.join, gathered.rows, cached_designs(question.reader), question.reader.budget);
    doubtful = gathered.doubtful;
    return SampledValues(totals, leaf.counted(gathered.join, question.reader.catalog.seed))
        .values(gathered.rows, question.confidence);
  };
  bool doubtful = false;
  Multiset set = leaning(Leaning::likely, doubtful);
  if (doubtful) {
    const Multiset most = leaning(Leaning::most_rows, doubtful);
    const Multiset fewest = leaning(Leaning::fewest_rows, doubtful);
    set.doubt = {
        std::max(most.distinct.value - set.distinct.value, 0.0) + std::max(most.doubt.missing, set.doubt.missing),
        std::max(set.distinct.value - fewest.distinct.value, 0.0)};
    set.bounds = {{fewest.bounds.distinct.low, most.bounds.distinct.high}, {0, most.bounds.rows.high}};
    set.given.reset();
  }
  limit_to_column(question, leaf.join.tables[leaf.table], leaf.names, set);
  return set;
}

Multiset values_of(const Question& question, const Leaf& leaf) {
  const Scan& table = leaf.join.tables[0];
  const bool alone = leaf.join.shape.groups.empty() && leaf.names.size() == 1;
  std::optional<CubeKeys> keys = alone ? CubeKeys::of(question, table, {}, leaf.names[0]) : std::nullopt;
  if (!keys) return values_in_rows(question, leaf);
  CubeKeys::Group& all = keys->groups.at(0);
  limit_to_column(question, table, leaf.names, all.set);
  if (all.suffices) return std::move(all.set);
  Multiset in_rows = values_in_rows(question, leaf);
  return std::move(cubes_are_better(all.set, in_rows, question.confidence) ? all.set : in_rows);
}

/// Of a leaf of one table.
uint64_t fingerprint(const Question& question, const Leaf& leaf) {
  ByteWriter key;
  key.text(join(leaf.names, std::string(1, '\0')));
  for (const ExprPtr& condition : leaf.join.tables[0].conditions) write_fingerprint(*condition, key);
  return murmur3(key.take(), std::bit_cast<uint64_t>(question.confidence));
}

MultisetPtr from_sample(const Question& question, const Leaf& leaf) {
  const auto make = [&] { return values_of(question, leaf); };
  if (question.reader.log.on() || !leaf.join.shape.groups.empty()) return std::make_shared<Multiset>(make());
  return question.reader.cache.get(
      sampled_sets.key(question.select(leaf.join.tables[0]).key, fingerprint(question, leaf)), make,
      [](const Multiset& set) { return set.sample->memory(); });
}

/// Evaluates with each leaf from where it is best taken.
template <typename Use>
auto with_mixed_sets(const Question& question, Use use) {
  SetEvaluator sets(question, [&](const Set& leaf) -> MultisetPtr {
    if (!prefers_sample(question, leaf)) return nullptr;
    sets.used(Method::sample);
    return from_sample(question, *Leaf::of(leaf));
  });
  return use(sets);
}

/// A partner's sets come from wherever is best, whatever method is asked for. Cutting them would only lose rows.
Question for_partner(Question question) {
  question.forced = false;
  if (question.hashes == 0) question.hashes = UINT32_MAX;
  return question;
}

/// A tuple whose first column is a sampled key can be looked up by that, though it makes no set.
std::optional<Leaf> tuple_by_key(const Question& question, const Set& set) {
  std::optional<Leaf> leaf = set.kinds.size() > 1 ? Leaf::of(set) : std::nullopt;
  return leaf && !leaf->whole(question) && !leaf->lack(question) ? leaf : std::nullopt;
}

KeySet flipped(KeySet set) {
  set.negated = !set.negated;
  return set;
}

PartnerKeys keys_of(const Multiset& set) {
  PartnerKeys keys = {{set.sample->threshold}, set.doubt.values() > 0};
  std::vector<uint64_t>& held = keys.likely.keys;
  for (size_t i = 0; i < set.sample->size(); ++i) {
    if (set.sample->counts[i] > 0) held.push_back(set.sample->hashes[i]);
  }
  if (!keys.doubtful) return keys;
  const std::vector<uint64_t>& unsure = set.doubt.hashes;
  if (unsure.empty())
    return {keys.likely, true, set.doubt.surplus > 0 ? KeySet() : keys.likely,
            set.doubt.missing > 0 ? flipped({}) : keys.likely};
  keys.fewest.threshold = keys.most.threshold = keys.likely.threshold;
  std::set_difference(held.begin(), held.end(), unsure.begin(), unsure.end(), std::back_inserter(keys.fewest.keys));
  std::set_union(held.begin(), held.end(), unsure.begin(), unsure.end(), std::back_inserter(keys.most.keys));
  return keys;
}

PartnerKeys keys_of(const Question& question, const Leaf& leaf) {
  const GatheredJoin gathered = gather(question, leaf.join, leaf.needs());
  const JoinTotals totals(gathered.join, gathered.rows, cached_designs(question.reader), question.reader.budget);
  const SampledValues values(totals, leaf.counted(gathered.join, question.reader.catalog.seed));
  KeySet keys = values.keys(gathered.rows);
  const bool doubtful = gathered.doubtful || !values.complete() || values.has_partial_keys();
  return {keys, doubtful, gathered.doubtful ? KeySet() : keys, flipped({})};
}

/// A set by hashes mostly lacks the few frequent keys, which have many of the rows that look it up. Draws find those.
std::vector<uint64_t> frequent_keys_of(const Question& question, const Set& set) {
  const std::optional<Leaf> leaf = Leaf::of(set);
  if (!leaf || !leaf->join.shape.groups.empty() || leaf->names.size() > 1 || !prefers_sample(question, set)) return {};
  const auto make = [&] {
    const GatheredJoin gathered = gather(question, leaf->join, leaf->needs());
    const JoinTotals totals(gathered.join, gathered.rows, cached_designs(question.reader), question.reader.budget);
    return SampledValues(totals, leaf->counted(gathered.join, question.reader.catalog.seed)).frequent(gathered.rows);
  };
  return *question.reader.cache.get(
      frequent_keys.key(question.select(leaf->join.tables[0]).key, fingerprint(question, *leaf)), make,
      [](const std::vector<uint64_t>& keys) { return keys.size() * sizeof(uint64_t); });
}

}  // namespace

Obstacle tuples_of_several_tables() {
  return {
      marked("distinct tuples from several tables can be counted only out of a join of two tables, once it is tracked; "
             "to test or group by another column than theirs, count and track it with them")};
}

bool prefers_sample(const Question& question, const Set& set) {
  const std::optional<Leaf> leaf = Leaf::of(set);
  if (!leaf) return false;
  if (question.forced || needs_sample(set)) return true;
  if (!declared_for(question, *leaf)) return false;
  if (lack_of_leaf(question, set)) return true;
  uint64_t rows = 0;
  for (const Scan& scan : leaf->join.tables) rows += question.select(scan).sampled_rows;
  if (!leaf->whole(question) || rows > worthwhile_rows || (question.hashes != 0 && rows > question.hashes))
    return false;
  if (!question.reader.budget.has_room_for(bytes_per_entry * static_cast<double>(rows))) return false;
  return !SetEvaluator(question).evaluate(set).set->sample->whole() && !leaf->lack(question);
}

std::optional<Obstacle> lack_in_mixed_set(const Question& question, const Set& set) {
  std::optional<Obstacle> obstacle;
  visit_leaves(set, [&](const Set& each) {
    if (obstacle) return;
    if (prefers_sample(question, each)) {
      const Leaf leaf = *Leaf::of(each);
      obstacle = leaf.lack(question);
      if (!obstacle && leaf.names.size() > 1 && !leaf.whole(question))
        obstacle = Obstacle{marked("a sample gives tuples only when it is whole; track the query")};
    } else if (needs_sample(each)) {
      obstacle = tuples_of_several_tables();
    } else {
      obstacle = lack_of_leaf(question, each);
    }
  });
  return obstacle;
}

Attempt answer_mixed_sets(const Question& question) {
  return with_mixed_sets(question, [](SetEvaluator& sets) { return sets.answer(); });
}

void limit_to_column(const Question& question, const Scan& table, std::span<const std::string> columns, Multiset& set) {
  const Selection& selection = question.select(table);
  const Spec unfiltered = values_spec(Method::akmv, {}, columns);
  if (!selection.has(unfiltered)) return;
  const MultisetPtr all = question.reader.synopses.multiset(selection, unfiltered);
  set.distinct.unfiltered = all->distinct.value;
  if (set.bounds.distinct.single()) return;
  Range& bounds = set.bounds.distinct;
  bounds.high = std::max(bounds.low, std::min(bounds.high, all->bounds.distinct.high));
  // An estimate above the column's own is too high, and so may its interval be.
  if (set.given && set.distinct.value > all->distinct.value)
    set.given->range.low = std::min(set.given->range.low, estimate_distinct(*all, set.given->confidence).low);
  set.distinct.value = bounds.clamp(std::min(set.distinct.value, all->distinct.value));
  if (set.sample->whole())
    set.doubt.missing = std::min(set.doubt.missing, bounds.high - static_cast<double>(set.seen.values));
  if (set.flat) set.bounds.rows = bounds;
  if (!set.flat && !table.filtered()) set.bounds.rows = all->bounds.rows;
}

std::optional<Obstacle> lack_of_partner(const Question& asked, const Set& set) {
  const Question question = for_partner(asked);
  if (tuple_by_key(question, set)) return std::nullopt;
  std::optional<Obstacle> obstacle = lack_in_mixed_set(question, set);
  if (set.kinds.size() <= 1) return obstacle;
  if (!obstacle &&
      with_mixed_sets(question, [&](SetEvaluator& sets) { return sets.evaluate(set); }).set->sample->whole())
    return std::nullopt;
  return Obstacle{
      marked("several columns can be looked up only in a whole set, or in one table's sample; declare them as keys")};
}

PartnerKeys partner_keys(const Question& asked, const Partner& partner) {
  const Question question = for_partner(asked);
  const std::optional<Leaf> tuple = tuple_by_key(question, *partner.set);
  PartnerKeys keys =
      tuple ? keys_of(question, *tuple)
            : keys_of(*with_mixed_sets(question, [&](SetEvaluator& sets) { return sets.evaluate(*partner.set); }).set);
  if (keys.likely.threshold != whole_threshold) {
    keys.likely.frequent = frequent_keys_of(question, *partner.set);
    for (KeySet* each : {&keys.fewest, &keys.most}) {
      if (each->threshold != whole_threshold) each->frequent = keys.likely.frequent;
    }
  }
  if (!partner.negated) return keys;
  return {flipped(std::move(keys.likely)), keys.doubtful, flipped(std::move(keys.most)),
          flipped(std::move(keys.fewest))};
}

}  // namespace synopsis::core
