#include "query/estimate/exact_parts.h"

#include "engine/families/sample/estimators/cube_parts.h"

namespace synopsis::core {
namespace {

bool all_read_as(const ColumnInfo& column, Sense sense) {
  return column.type == Type::automatic && column.census.all_read_as(sense) && column.census.null_word.empty();
}

/// Whether text that a program would read as a number means that number here.
bool numbers_are_plain(const SampledPart& part, const ColumnInfo& column) {
  return all_read_as(column, Sense::number) && or_default(part.conventions).decimal != ',';
}

/// Whether SQL orders the column's cells as the extremes did.
bool orders_alike(const SampledPart& part, const ColumnInfo& column, Extremes::Order order) {
  using Order = Extremes::Order;
  if (order == Order::written_numbers) return numbers_are_plain(part, column);
  if (order < Order::text || column.type == Type::text) return true;
  return all_read_as(column, Sense::text) ||
         (order != Order::text && all_read_as(column, Sense::time) && or_default(part.conventions).time_format.empty());
}

std::optional<SampledPart> extreme_of(const SampledPart& part, const StoredColumn& column, bool greatest) {
  const FilterColumn* filter = part.data().filter_column(column.folded);
  if (filter == nullptr || !filter->histogram) return std::nullopt;
  const Extremes& extremes = filter->histogram->extremes();
  if (extremes.end(greatest) == nullptr || !orders_alike(part, column.info, extremes.order())) return std::nullopt;
  return cell_as_part(part, column.folded, *extremes.end(greatest));
}

std::optional<SampledPart> sums_of(const SampledPart& part, std::vector<std::string> columns,
                                   const StoredColumn& column) {
  std::erase(columns, column.folded);
  const Cube* cube = cube_with(part, columns, [&](const Cube& each) {
    const Cube::Sums* sums = each.sums_of(column.folded);
    return sums != nullptr && sums->exact() && (!sums->written || numbers_are_plain(part, column.info));
  });
  if (cube == nullptr) return std::nullopt;
  return sums_as_part(part, *cube, columns, *cube->sums_of(column.folded));
}

}  // namespace

std::optional<SampledPart> exact_part(const SampledPart& part, const SampleNeeds& needs) {
  if (part.data().whole()) return std::nullopt;
  if (const std::optional<SampleNeeds::Column> only = needs.only_column()) {
    if (std::optional<SampledPart> tally = tally_as_part(part, only->name, only->needs_values)) return tally;
  }
  if (needs.wants_keys()) return std::nullopt;
  const std::vector<std::string> columns = needs.columns();
  if (const Cube* cube = cube_with(part, columns)) return cells_as_part(part, *cube, columns);
  if (const StoredColumn* summed = needs.only_summed()) return sums_of(part, columns, *summed);
  const std::optional<SampleNeeds::Extreme>& extreme = needs.only_extreme();
  return extreme ? extreme_of(part, *extreme->column, extreme->greatest) : std::nullopt;
}

}  // namespace synopsis::core
