#include "tests/support/exact_join.h"

#include <cmath>
#include <random>

#include "query/bind/script.h"
#include "storage/store.h"
#include "tests/support/support.h"

namespace synopsis::test {
namespace {

int64_t cell(const IntegerTable& table, const std::string& column, size_t row) {
  return std::find_if(table.begin(), table.end(), [&](const auto& each) { return each.first == column; })->second[row];
}

/// The tests' filters are conjunctions of < and >= on integers.
bool passes(const Predicate& filter, const IntegerTable& table, size_t row) {
  if (filter.op == Predicate::Op::all)
    return std::all_of(filter.children.begin(), filter.children.end(),
                       [&](const auto& each) { return passes(each, table, row); });
  return (cell(table, filter.column, row) < filter.literals.at(0).word) == (filter.op == Predicate::Op::less);
}

std::map<Integers, double> rows_by_key(const JoinGraph& graph, const Tables& tables, size_t group, size_t parent) {
  const auto key_of = [&](size_t of_group, size_t table, size_t row) {
    const auto& members = graph.shape.groups[of_group];
    Integers key;
    for (const std::string& column :
         graph.columns[of_group][std::find(members.begin(), members.end(), table) - members.begin()]) {
      key.push_back(cell(tables.at(graph.tables[table].table->name), column, row));
    }
    return key;
  };
  std::optional<std::map<Integers, double>> product;
  for (const size_t table : graph.shape.groups[group]) {
    if (table == parent) continue;
    std::map<size_t, std::map<Integers, double>> below;
    for (const size_t other : graph.shape.groups_of(table)) {
      if (other != group) below[other] = rows_by_key(graph, tables, other, table);
    }
    const IntegerTable& rows = tables.at(graph.tables[table].table->name);
    std::map<Integers, double> sums;
    for (size_t row = 0; row < rows[0].second.size(); ++row) {
      double count = passes(*graph.tables[table].filter, rows, row) ? 1 : 0;
      for (auto& [other, counts] : below) count *= counts[key_of(other, table, row)];
      sums[key_of(group, table, row)] += count * (product ? (*product)[key_of(group, table, row)] : 1);
    }
    product = std::move(sums);
  }
  return product.value_or(std::map<Integers, double>());
}

}  // namespace

JoinGraph graph_of(const std::string& statement) {
  // As for `track`, the tables need not exist.
  static const Scratch scratch;
  static const Store store(scratch.path("w"), {});
  static Cache cache(0);
  const SnapshotPtr snapshot = store.snapshot();
  const std::string text = "track " + statement;
  Script script(text);
  script.next();
  const Plan plan = script.bind({snapshot->catalog(), SavedSets(*snapshot, cache), {}, std::span<const Value>()}).plan;
  return *plan.only_measure()->join_size();
}

double exact_size(const JoinGraph& graph, const Tables& tables) {
  double size = 0;
  for (const auto& [key, count] : rows_by_key(graph, tables, 0, SIZE_MAX)) size += count;
  return size;
}

Integers skewed(size_t rows, int64_t values, uint64_t seed, double power) {
  std::mt19937_64 random(seed);
  Integers out(rows);
  for (int64_t& value : out)
    value = static_cast<int64_t>(std::pow(static_cast<double>(random() >> 11) / 0x1p53, power) *
                                 static_cast<double>(values));
  return out;
}

}  // namespace synopsis::test
