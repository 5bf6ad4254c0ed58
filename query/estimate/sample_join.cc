#include "query/estimate/sample_join.h"

#include "query/estimate/sample_sets.h"

namespace synopsis::core {
namespace {

Cache::Shelf<Total> join_totals;

/// For each key column of a table, the hashes that its conditions name.
using NamedKeys = std::map<std::string, const std::vector<uint64_t>*>;

NamedKeys named_keys(const Scan& scan) {
  Exprs conjuncts;
  for (const ExprPtr& condition : scan.conditions) split_conjuncts(condition, conjuncts);
  NamedKeys named;
  for (const ExprPtr& condition : conjuncts) {
    if (condition->op != Expr::Op::in_list || !condition->members().hashes) continue;
    const Expr& column = *condition->arguments[0];
    // As a filter, a column with text may hold a number in spellings that have other hashes.
    const bool respelled =
        column.type == ValueType::automatic && condition->members().comparison.reading == Reading::as_number;
    if (column.origin() != nullptr && !(respelled && column.origin()->info.filter))
      named[column.origin()->folded] = &*condition->members().hashes;
  }
  return named;
}

/// What names a key in one table names it in all that join on it.
std::vector<NamedKeys> named_keys(const JoinGraph& graph) {
  std::vector<NamedKeys> named;
  for (const Scan& table : graph.tables) named.push_back(named_keys(table));
  if (std::all_of(named.begin(), named.end(), [](const NamedKeys& keys) { return keys.empty(); })) return named;
  for (size_t round = 0; round < graph.shape.groups.size(); ++round) {
    for (size_t group = 0; group < graph.shape.groups.size(); ++group) {
      for (const size_t from : graph.shape.groups[group]) {
        for (size_t i = 0; i < graph.key_of(group, from).size(); ++i) {
          const auto found = named[from].find(graph.key_of(group, from)[i]);
          if (found == named[from].end()) continue;
          for (const size_t to : graph.shape.groups[group])
            named[to].try_emplace(graph.key_of(group, to)[i], found->second);
        }
      }
    }
  }
  return named;
}

SampledTable table_of(const Question& question, const Scan& scan, const NamedKeys& named) {
  SampledTable table = question.reader.synopses.samples(question.select(scan));
  table.filtered = scan.filtered();
  for (SampledPart& part : table.parts) {
    for (const auto& [column, hashes] : named) {
      if (!part.data().whole() && part.data().key(column) != nullptr) part = restrict_to_keys(part, column, *hashes);
    }
  }
  return table;
}

void keep_members(const SampledTable& table, std::span<const std::string> key, const KeySet& set, uint64_t seed,
                  SampledRows& rows) {
  std::erase_if(rows, [&](const SampledRow& row) {
    const auto [tuple, first] = stored_hashes(table.parts[row.part].data(), row.row, key, seed);
    return !set.surely_holds(first, tuple);
  });
}

}  // namespace

std::vector<SampleNeeds> needs_of(const JoinGraph& graph) {
  std::vector<SampleNeeds> needs;
  for (const Scan& table : graph.tables) needs.emplace_back(table);
  for (size_t group = 0; group < graph.shape.groups.size(); ++group) {
    for (const size_t table : graph.shape.groups[group]) {
      for (const std::string& column : graph.key_of(group, table))
        graph.shape.groups[group].size() > 1 ? needs[table].add_key(column) : needs[table].add_identity(column);
    }
  }
  return needs;
}

std::optional<Obstacle> lack_in_join(const Question& question, const JoinGraph& graph, std::vector<SampleNeeds> needs) {
  std::optional<Obstacle> obstacle;
  for (size_t group = 0; group < graph.shape.groups.size(); ++group) {
    for (const Partner& partner : graph.partners[group]) {
      if ((obstacle = lack_of_partner(question, *partner.set))) return obstacle;
      if (partner_keys(question, partner).likely.threshold == whole_threshold) continue;
      // Only rows that are sampled by the key can be tested against a set that is.
      const size_t table = graph.shape.groups[group][0];
      for (const std::string& column : graph.key_of(group, table)) needs[table].add_key(column);
    }
  }
  for (size_t table = 0; table < needs.size() && !obstacle; ++table) obstacle = needs[table].lack(question.reader);
  return obstacle;
}

GatheredJoin gather(const Question& question, const JoinGraph& graph, Leaning leaning) {
  const uint64_t seed = question.reader.catalog.seed;
  Evaluator evaluator(seed, question.reader.budget);
  GatheredJoin out = {{{graph.tables.size(), {}}, {}, {}, {}}, {}};
  SampledJoin& join = out.join;
  const std::vector<NamedKeys> named = named_keys(graph);
  for (size_t table = 0; table < graph.tables.size(); ++table) {
    join.tables.push_back(table_of(question, graph.tables[table], named[table]));
    out.rows.push_back(passing_rows(join.tables.back(), graph.tables[table].conditions, evaluator));
  }
  for (size_t group = 0; group < graph.shape.groups.size(); ++group) {
    const std::vector<size_t>& members = graph.shape.groups[group];
    std::vector<KeySet> sampled;
    for (const Partner& partner : graph.partners[group]) {
      PartnerKeys keys = partner_keys(question, partner);
      out.doubtful |= keys.doubtful;
      KeySet& set = !keys.doubtful || leaning == Leaning::likely ? keys.likely
                    : leaning == Leaning::fewest_rows            ? keys.fewest
                                                                 : keys.most;
      if (set.threshold != whole_threshold) {
        sampled.push_back(std::move(set));
        continue;
      }
      // A set that is all there is only a filter.
      join.tables[members[0]].filtered = true;
      keep_members(join.tables[members[0]], graph.key_of(group, members[0]), set, seed, out.rows[members[0]]);
    }
    if (members.size() == 1 && sampled.empty()) continue;
    join.shape.groups.push_back(members);
    join.columns.push_back(graph.columns[group]);
    join.partners.push_back(std::move(sampled));
    for (const size_t table : members) {
      for (SampledPart& part : join.tables[table].parts) {
        for (const std::string& column : graph.key_of(group, table)) {
          if (part.data().key(column) == nullptr) part = with_key(part, column, seed);
        }
      }
    }
  }
  return out;
}

Total sample_total(const Question& question, const JoinGraph& graph) {
  Reader& reader = question.reader;
  const auto compute = [&] {
    const GatheredJoin gathered = gather(question, graph);
    return JoinTotals(gathered.join, reader.budget).total(gathered.rows);
  };
  if (reader.log.on()) return compute();
  ByteWriter key;
  for (const Scan& table : graph.tables) {
    key.varint(question.select(table).key);
    key.varint(table.conditions.size());
    for (const ExprPtr& condition : table.conditions) write_fingerprint(*condition, key);
  }
  for (size_t group = 0; group < graph.columns.size(); ++group) {
    key.varint(graph.columns[group].size());
    for (const size_t table : graph.shape.groups[group]) {
      key.varint(table);
      key.text(core::join(graph.key_of(group, table), std::string(1, '\0')));
    }
  }
  return *reader.cache.get(join_totals.key(murmur3(key.take(), 0)), compute, [](const Total&) { return 0; });
}

}  // namespace synopsis::core
