#include "query/estimate/sample_tables.h"

#include "query/estimate/exact_parts.h"

#include <cmath>

namespace synopsis::core {
namespace {

NamedKeys named_keys(const Scan& scan) {
  NamedKeys named;
  for (const ExprPtr& condition : scan.conjuncts()) {
    if (condition->op == Expr::Op::in_list && condition->members().hashes &&
        condition->arguments[0]->origin() != nullptr)
      named[condition->arguments[0]->origin()->folded] = &*condition->members().hashes;
  }
  return named;
}

/// The conditions that are filters of one column, by that column. They cannot fail, whatever the other columns hold.
struct ColumnConditions {
  std::map<std::string, Exprs> by_column;
  bool all = true;  ///< There are no others.

  explicit ColumnConditions(const Scan& scan) {
    for (const ExprPtr& conjunct : scan.conjuncts()) {
      const ColumnUses uses = uses_of({conjunct});
      const bool plain = uses.size() == 1 && RowFilter::of(*conjunct);
      if (plain) by_column[uses.begin()->second.column->origin()->folded].push_back(conjunct);
      all &= plain;
    }
  }
};

/// The part's frequent values, if the query reads only their column, and names no other value of it.
std::optional<SampledPart> named_frequent_values(const SampledPart& part, const SampleNeeds& needs,
                                                 const NamedKeys& named, uint64_t seed) {
  const std::optional<SampleNeeds::Column> only = needs.only_column();
  if (!only || needs.wants_keys() || !named.contains(only->name)) return std::nullopt;
  std::optional<SampledPart> frequent = frequent_as_part(part, only->name);
  if (!frequent) return std::nullopt;
  const std::vector<uint64_t>& hashes = *named.at(only->name);
  const Values& cells = frequent->data().filters[0].values;
  size_t found = 0;
  for (size_t i = 0; i < cells.size(); ++i) found += std::ranges::binary_search(hashes, cells.hash(i, seed)) ? 1 : 0;
  return found == hashes.size() ? frequent : std::nullopt;
}

double counted(const SampledTable& table, std::span<const SampledRow> rows) {
  double sum = 0;
  for (const SampledRow& row : rows) sum += table.count(row);
  return sum;
}

std::span<const SampledRow> rows_in(const SampledRows& rows, uint32_t part) {
  return {std::ranges::lower_bound(rows, part, {}, &SampledRow::part),
          std::ranges::upper_bound(rows, part, {}, &SampledRow::part)};
}

Margin margin_of(const SampledTable& table, const std::string& column, const Exprs& conditions, Evaluator& evaluator) {
  Margin margin = {passing_rows(table, conditions, evaluator), {}};
  for (uint32_t part = 0; part < table.parts.size(); ++part) {
    std::optional<double>& total = margin.totals.emplace_back();
    if (table.parts[part].data().whole()) total = counted(table, rows_in(margin.rows, part));
    if (const std::optional<SampledPart> tally = tally_as_part(table.parts[part], column, true)) {
      const SampledTable values = {table.name, {*tally}};
      total = counted(values, passing_rows(values, conditions, evaluator));
    }
  }
  return margin;
}

Margin rough_margin_of(const SampledTable& table, const std::string& column, const Exprs& conditions,
                       Evaluator& evaluator) {
  Margin margin;
  for (uint32_t part = 0; part < table.parts.size(); ++part) {
    const SampleData& data = table.parts[part].data();
    const FilterColumn* filter = data.filter_column(column);
    std::optional<double>& total = margin.totals.emplace_back();
    if (data.whole() || filter == nullptr || !filter->histogram) continue;
    const std::vector<Histogram::Bucket> buckets = filter->histogram->buckets();
    SampledTable middles = {table.name, {histogram_as_part(*filter, buckets)}};
    middles.parts[0].conventions = table.parts[part].conventions;
    const SampledRows passing = passing_rows(middles, conditions, evaluator);
    total = counted(middles, passing);
    HashMap<char> passes(passing.size());
    for (const SampledRow& bucket : passing) passes[buckets[bucket.row].number] = 1;
    for (uint32_t row = 0; row < data.size() && !passing.empty(); ++row) {
      if (passes.find(filter->histogram->bucket_of(filter->values, row)) != nullptr) margin.rows.push_back({part, row});
    }
  }
  return margin;
}

Margin frequent_margin_of(const SampledTable& table, const std::string& column, const Exprs& conditions,
                          Evaluator& evaluator) {
  Margin margin;
  for (uint32_t part = 0; part < table.parts.size(); ++part) {
    std::optional<double>& total = margin.totals.emplace_back();
    const std::optional<SampledPart> listed = frequent_as_part(table.parts[part], column);
    if (!listed) continue;
    const SampledTable frequent = {table.name, {*listed}};
    const SampledRows passing = passing_rows(frequent, conditions, evaluator);
    total = counted(frequent, passing);
    HashMap<char> passes(passing.size());
    for (const SampledRow& value : passing) passes[cell_identity(listed->data().filters[0].values, value.row)] = 1;
    const Values& cells = table.parts[part].data().filter_column(column)->values;
    for (uint32_t row = 0; row < cells.size() && !passing.empty(); ++row) {
      if (passes.find(cell_identity(cells, row)) != nullptr) margin.rows.push_back({part, row});
    }
  }
  return margin;
}

/// Makes the parts whole whose samples hold all rows of some margin. Says whether there were any.
bool narrow_to_margins(SampledTable& table) {
  bool narrowed = false;
  for (uint32_t part = 0; part < table.parts.size(); ++part) {
    for (const Margin& margin : table.margins) {
      const std::span<const SampledRow> rows = rows_in(margin.rows, part);
      if (table.parts[part].data().whole() || margin.totals[part] != counted(table, rows)) continue;
      table.parts[part] = as_whole(table.parts[part], rows);
      narrowed = true;
    }
  }
  return narrowed;
}

/// Whether each of the table's rows has a key, and finds it once among the others.
bool finds_each_once(const SampledTable& table, const std::string& key, const HashMap<double>& others) {
  const auto once = [&](uint64_t hash) { return others.find(hash) != nullptr && *others.find(hash) == 1; };
  return std::ranges::all_of(table.parts, [&](const SampledPart& part) {
    const KeyColumn* column = part.data().key(key);
    if (column == nullptr || part.data().whole()) return column != nullptr && std::ranges::all_of(column->hashes, once);
    return column->tally.complete() && static_cast<double>(column->rows) == part.rows &&
           std::ranges::all_of(column->tally.strata, once, &Stratum::value);
  });
}

bool is_idle_lookup(const Question& question, const Source& source, size_t table) {
  const JoinGraph& join = source.join;
  const std::vector<size_t> groups = join.shape.groups_of(table);
  const auto reads_it = [&](const TableExpr& each) { return each.table == table; };
  if (groups.size() != 1 || join.shape.groups[groups[0]].size() != 2 || !join.partners[groups[0]].empty() ||
      join.key_of(groups[0], table).size() != 1 || !question.select(join.tables[table]).whole_samples ||
      std::ranges::any_of(source.groups, reads_it) || std::ranges::any_of(source.arguments, reads_it))
    return false;
  const std::vector<size_t>& members = join.shape.groups[groups[0]];
  const size_t neighbour = members[members[0] == table ? 1 : 0];
  const auto samples_of = [&](size_t index) -> const SampledTable& {
    return question.reader.synopses.samples(question.select(join.tables[index]));
  };
  const SampledTable& own = samples_of(table);
  Evaluator evaluator(question.reader.catalog.seed, question.reader.budget);
  HashMap<double> rows;
  for (const SampledRow& row : passing_rows(own, join.tables[table].conditions, evaluator)) {
    const uint64_t key =
        stored_hashes(own.parts[row.part].data(), row.row, join.key_of(groups[0], table), evaluator.seed()).first;
    if (key != null_hash) rows[key] += own.count(row);
  }
  return finds_each_once(samples_of(neighbour), join.key_of(groups[0], neighbour)[0], rows);
}

void remove_leaf(size_t table, Source& source) {
  JoinGraph& join = source.join;
  const auto group = static_cast<ptrdiff_t>(join.shape.groups_of(table)[0]);
  join.shape.groups.erase(join.shape.groups.begin() + group);
  join.columns.erase(join.columns.begin() + group);
  join.partners.erase(join.partners.begin() + group);
  join.tables.erase(join.tables.begin() + static_cast<ptrdiff_t>(table));
  --join.shape.tables;
  const auto renumber = [&](size_t& index) { index -= index > table ? 1 : 0; };
  for (std::vector<size_t>& members : join.shape.groups) std::ranges::for_each(members, renumber);
  for (TableExpr& each : source.groups) renumber(each.table);
  for (TableExpr& each : source.arguments) renumber(each.table);
}

}  // namespace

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

TableRows table_rows(const Question& question, const Scan& scan, const SampleNeeds& needs, const NamedKeys& named,
                     Evaluator& evaluator) {
  SampledTable table = question.reader.synopses.samples(question.select(scan));
  table.filtered = scan.filtered();
  for (SampledPart& part : table.parts) {
    if (needs.empty() && part.rows > 0) part = part_of({.draws = {0}, .counts = {std::llround(part.rows)}}, part.rows);
    part = exact_part(part, needs).value_or(part);
    part = named_frequent_values(part, needs, named, evaluator.seed()).value_or(part);
    for (const auto& [column, hashes] : named) {
      if (!part.data().whole() && part.data().key(column) != nullptr) part = restrict_to_keys(part, column, *hashes);
    }
  }
  const ColumnConditions conditions(scan);
  table.only_margins = conditions.all;
  do {
    table.margins.clear();
    for (const auto& [column, tests] : conditions.by_column) {
      if (!table.whole()) table.margins.push_back(margin_of(table, column, tests, evaluator));
    }
  } while (narrow_to_margins(table));
  const bool repeats = !conditions.by_column.empty() && table.most_copies() > 1;
  for (const auto& [column, tests] : conditions.by_column) {
    if (repeats) table.frequent_margins.push_back(frequent_margin_of(table, column, tests, evaluator));
    Margin rough = rough_margin_of(table, column, tests, evaluator);
    if (!rough.rows.empty()) table.rough_margins.push_back(std::move(rough));
  }
  SampledRows rows = table.only_margins && table.margins.size() == 1 ? table.margins[0].rows
                                                                     : passing_rows(table, scan.conditions, evaluator);
  return {std::move(table), std::move(rows)};
}

Source without_idle_lookups(const Question& question, Source source) {
  const auto whole = [&](const Scan& scan) { return question.select(scan).whole_samples; };
  if (std::ranges::all_of(source.join.tables, whole)) return source;
  for (size_t table = 0; table < source.join.tables.size();) {
    if (!is_idle_lookup(question, source, table++)) continue;
    remove_leaf(table - 1, source);
    table = 0;
  }
  return source;
}

}  // namespace synopsis::core
