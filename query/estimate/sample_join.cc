#include "query/estimate/sample_join.h"

#include "engine/base/limits.h"
#include "query/estimate/sample_sets.h"
#include "query/estimate/sample_tables.h"

namespace synopsis::core {
namespace {

Cache::Shelf<SampledSize> join_sizes;
Cache::Shelf<JoinDesign> designs;

/// An estimate that rests on fewer independent terms than this says so.
constexpr double few_terms = 4;
constexpr double few_rows = 10;

void write_shape(const JoinShape& shape, std::span<const std::vector<std::vector<std::string>>> columns,
                 ByteWriter& out) {
  for (size_t group = 0; group < columns.size(); ++group) {
    out.varint(columns[group].size());
    for (size_t member = 0; member < columns[group].size(); ++member) {
      out.varint(shape.groups[group][member]);
      out.text(join(columns[group][member], std::string(1, '\0')));
    }
  }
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
  if (!graph.across.empty()) {
    return Obstacle{marked("a non-equi join, or another condition on two tables together, is supported only on the "
                           "columns of a tracked projection, or where the samples are whole"),
                    0, ErrorCode::bad_input};
  }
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

GatheredJoin gather(const Question& question, const JoinGraph& graph, std::span<const SampleNeeds> needs,
                    Leaning leaning) {
  const uint64_t seed = question.reader.catalog.seed;
  Evaluator evaluator(seed, question.reader.budget);
  GatheredJoin out = {{{graph.tables.size(), {}}, {}, {}}, {}};
  SampledJoin& join = out.join;
  const std::vector<NamedKeys> named = named_keys(graph);
  for (size_t table = 0; table < graph.tables.size(); ++table) {
    TableRows found = table_rows(question, graph.tables[table], needs[table], named[table], evaluator);
    join.tables.push_back(std::move(found.table));
    out.rows.push_back(std::move(found.rows));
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
      join.tables[members[0]].only_margins = false;
      keep_members(join.tables[members[0]], graph.key_of(group, members[0]), set, seed, out.rows[members[0]]);
    }
    if (members.size() == 1 && sampled.empty()) continue;
    join.shape.groups.push_back(members);
    join.columns.push_back(graph.columns[group]);
    for (const size_t table : members) {
      for (SampledPart& part : join.tables[table].parts) {
        for (const std::string& column : graph.key_of(group, table)) {
          if (part.data().key(column) == nullptr) part = with_key(part, column, seed);
        }
      }
    }
    for (const KeySet& set : sampled) {
      const std::vector<std::string>& key = graph.key_of(group, members[0]);
      join.tables.push_back(set_as_table(set, join.tables[members[0]], out.rows[members[0]], key));
      out.rows.push_back(all_rows(join.tables.back()));
      join.shape.groups.back().push_back(join.shape.tables++);
      join.columns.back().push_back(key);
    }
    if (join.tables.size() > limits::sampled_tables)
      fail(ErrorCode::over_limit, "a join may have at most {} tables and sampled sets", limits::sampled_tables);
  }
  return out;
}

DesignSource cached_designs(Reader& reader) {
  return [&reader, counting = std::make_shared<std::mutex>()](const SampledJoin& join) {
    ByteWriter key;
    bool stored = true;
    for (const SampledTable& table : join.tables) {
      key.varint(table.parts.size());
      for (const SampledPart& part : table.parts) {
        key.varint(part.stamp);
        stored &= part.stamp != 0;
      }
    }
    write_shape(join.shape, join.columns, key);
    const auto make = [&] { return JoinDesign(join, reader.budget); };
    const std::shared_ptr<const JoinDesign> design =
        stored ? reader.cache.get(designs.key(murmur3(key.take(), 0)), make, std::mem_fn(&JoinDesign::memory),
                                  Cache::Use::by_product)
               : std::make_shared<const JoinDesign>(join, reader.budget);
    const std::lock_guard lock(*counting);
    reader.budget.hold(design->memory());
    return design;
  };
}

Estimate estimate_rows(const SampledSize& rows, bool one_table, double confidence) {
  const Total& total = rows.total;
  if (total.exact) return Estimate::exactly(total.tuples);
  Range interval = total.interval(confidence);
  if (total.tuples == 0) interval.high = std::max(interval.high, 2 * rows.size);
  // An interval above all that is possible has failed, and must not shrink to a point at the bound.
  if (interval.low >= total.ceiling) interval.low = total.tuples;
  Estimate estimate = Estimate::within(rows.size, interval, {total.tuples, total.ceiling});
  if (estimate.exact) return estimate;
  const double sampled = total.value - total.imputed.value;
  if (one_table && total.entries() < few_rows) {
    estimate.note("few or no sampled rows pass the filter; raise sample_bytes, or track the query");
  } else if (!one_table && (total.entries() < few_terms || sampled * sampled < few_terms * total.variance)) {
    estimate.note(
        fmt::format("{} sampled rows survive the join, so the estimate leans on the other synopses and the "
                    "interval is wide; raise sample_bytes",
                    total.tuples == 0 ? "no" : "few"));
  }
  if (total.imputed.below + total.imputed.above > (estimate.high - estimate.low) / 2)
    estimate.note(
        "a table did not keep some keys that are frequent in another, so they are taken to be like other "
        "keys, which widens the interval; raise sample_bytes until that table is whole");
  return estimate;
}

SampledSize sample_size(const Question& question, const JoinGraph& graph) {
  Reader& reader = question.reader;
  const auto compute = [&] {
    const GatheredJoin gathered = gather(question, graph, needs_of(graph));
    const DesignSource source = cached_designs(reader);
    const JoinTotals totals(gathered.join, gathered.rows, source, reader.budget);
    const JoinLevels levels(totals, gathered.rows, source, reader.budget);
    return SampledSize{levels.total(), levels.size()};
  };
  if (reader.log.on()) return compute();
  ByteWriter key;
  for (const Scan& table : graph.tables) {
    key.varint(question.select(table).key);
    key.varint(table.conditions.size());
    for (const ExprPtr& condition : table.conditions) write_fingerprint(*condition, key);
  }
  write_shape(graph.shape, graph.columns, key);
  return *reader.cache.get(join_sizes.key(murmur3(key.take(), 0)), compute, [](const SampledSize&) { return 0; });
}

}  // namespace synopsis::core
