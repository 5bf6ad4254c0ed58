// What a load chose, in the language's words.

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "load/choices.h"

namespace synopsis::core {
namespace {

/// A column to group by has at most so many values, and best about the second.
constexpr double most_groups = 60;
constexpr double best_groups = 8;

const ColumnChoice* dimension_of(const TableChoice& table) {
  const ColumnChoice* best = nullptr;
  const auto score = [](const ColumnChoice& column) {
    const double groups = column.survey->distinct();
    return std::max(groups / best_groups, best_groups / groups) * (column.type == Type::text ? 1 : 10) *
           (column.key ? 5 : 1);
  };
  for (const ColumnChoice& column : table.columns) {
    const bool fits = column.filter && column.type != Type::list && column.type != Type::real &&
                      column.type != Type::timestamp && column.survey->distinct() >= 2 &&
                      column.survey->distinct() <= most_groups;
    if (fits && (best == nullptr || score(column) < score(*best))) best = &column;
  }
  return best;
}

const ColumnChoice* counted_key(const TableChoice& table) {
  const ColumnChoice* best = nullptr;
  for (const ColumnChoice& column : table.columns) {
    if (column.key && !column.unique && (best == nullptr || column.survey->distinct() > best->survey->distinct()))
      best = &column;
  }
  return best;
}

std::string name_of(const ColumnChoice& column) { return quote_name(column.survey->name); }

void ask_about_join(const TableChoice& facts, const TableChoice& dimension, const LoadSummary::ForeignKey& key,
                    std::vector<std::string>& out) {
  const std::string joined =
      fmt::format("FROM {} a JOIN {} b ON a.{} = b.{}", quote_name(key.table), quote_name(key.referenced_table),
                  quote_name(key.column), quote_name(key.referenced_column));
  if (!facts.column(key.column)->key || !dimension.column(key.referenced_column)->key) return;
  const ColumnChoice* group = dimension_of(dimension);
  out.push_back(group == nullptr ? "SELECT COUNT(*) " + joined
                                 : fmt::format("SELECT b.{0}, COUNT(*) {1} GROUP BY b.{0}", name_of(*group), joined));
  out.push_back(fmt::format("{}.{} - {}.{}", quote_name(key.referenced_table), quote_name(key.referenced_column),
                            quote_name(key.table), quote_name(key.column)));
}

}  // namespace

const ColumnChoice* TableChoice::column(std::string_view name) const {
  const auto found =
      std::ranges::find_if(columns, [&](const ColumnChoice& each) { return same_name(each.survey->name, name); });
  return found == columns.end() ? nullptr : &*found;
}

TableOptions TableChoice::as_options() const {
  TableOptions out = {.sample_bytes = sample_bytes};
  for (const ColumnChoice& each : columns) {
    out.types.emplace_back(each.survey->name, type_name(each.type));
    if (each.key) out.keys.push_back(each.survey->name);
    if (each.filter) out.filters.push_back(each.survey->name);
  }
  return out;
}

std::string TableChoice::as_statement() const {
  std::vector<std::string> declared;
  for (const ColumnChoice& each : columns)
    declared.push_back(fmt::format("\n  {} {}{}{}", name_of(each), type_name(each.type), each.key ? " key" : "",
                                   each.filter ? " filter" : ""));
  return fmt::format("create table {} ({}\n){};", quote_name(source->name), join(declared, ","),
                     sample_bytes == 0 ? "" : fmt::format(" with (sample_bytes = {})", sample_bytes));
}

std::vector<std::string> questions_about(std::span<TableChoice* const> tables,
                                         std::span<const LoadSummary::ForeignKey> foreign_keys) {
  std::map<std::string, const TableChoice*> fresh;
  const TableChoice* largest = nullptr;
  for (const TableChoice* table : tables) {
    if (!table->is_new || table->columns.empty()) continue;
    fresh[table->source->name] = table;
    if (largest == nullptr || table->survey.rows > largest->survey.rows) largest = table;
  }
  if (largest == nullptr) return {};
  const ColumnChoice* key = counted_key(*largest);
  const ColumnChoice* group = dimension_of(*largest);
  const std::string table = quote_name(largest->source->name);
  const std::string counts = key == nullptr ? "COUNT(*)" : fmt::format("COUNT(*), COUNT(DISTINCT {})", name_of(*key));
  std::vector<std::string> questions = {
      group == nullptr ? fmt::format("SELECT {} FROM {}", counts, table)
                       : fmt::format("SELECT {0}, {1} FROM {2} GROUP BY {0}", name_of(*group), counts, table)};
  const auto interest = [&](const LoadSummary::ForeignKey& each) {
    if (!fresh.contains(each.table) || !fresh.contains(each.referenced_table)) return 0.0;
    return static_cast<double>(fresh[each.table]->survey.rows) *
           (dimension_of(*fresh[each.referenced_table]) != nullptr ? 100 : 1);
  };
  const auto best = std::ranges::max_element(foreign_keys, {}, interest);
  if (best != foreign_keys.end() && interest(*best) > 0)
    ask_about_join(*fresh[best->table], *fresh[best->referenced_table], *best, questions);
  return questions;
}

}  // namespace synopsis::core
