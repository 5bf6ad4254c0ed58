// The rows of a SELECT that are more than one figure each.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "tools/cli/json.h"
#include "tools/cli/output.h"

namespace synopsis::cli {
namespace {

Listing::Cell as_cell(const Value& value) {
  if (const auto* integer = std::get_if<int64_t>(&value)) return *integer;
  if (const auto* real = std::get_if<double>(&value); real != nullptr && std::isfinite(*real)) return *real;
  return std::holds_alternative<std::monostate>(value) ? Listing::Cell() : Listing::Cell(to_string(value));
}

void add_value(JsonObject& object, std::string_view name, const Value& value) {
  const auto* flag = std::get_if<bool>(&value);
  flag != nullptr ? object.add_flag(name, *flag) : object.add(name, as_cell(value));
}

}  // namespace

double for_reading(double value, bool exact, double width) {
  const double resolving = width > 0 ? std::ceil(std::log10(std::abs(value) / width)) + 3 : 15;
  return std::stod(fmt::format("{:.{}g}", value, exact ? 12 : static_cast<int>(std::clamp(resolving, 6.0, 15.0))));
}

JsonObject columns_json(const RowSet& rows, size_t row) {
  JsonObject object;
  for (size_t i = 0; i < rows.columns.size(); ++i) {
    const RowSet::Cell& cell = rows.rows[row].cells[i];
    if (!rows.columns[i].estimated && cell.exact) {
      add_value(object, rows.columns[i].name, cell.value);
      continue;
    }
    JsonObject figure;
    add_value(figure, "estimate", cell.value);
    add_value(figure, "low", cell.low);
    add_value(figure, "high", cell.high);
    figure.add_flag("exact", cell.exact);
    object.add_object(rows.columns[i].name, figure);
  }
  return object;
}

Listing rows_listing(const RowSet& rows, bool for_people) {
  Listing listing = {{}, std::vector<std::vector<Listing::Cell>>(rows.rows.size())};
  for (size_t i = 0; i < rows.columns.size(); ++i) {
    const RowSet::Column& column = rows.columns[i];
    const auto exact = [&](const RowSet::Row& row) { return row.cells[i].exact; };
    // A program gets the same columns whatever the data.
    const bool bounded = for_people ? !std::all_of(rows.rows.begin(), rows.rows.end(), exact) : column.estimated;
    listing.columns.push_back(column.name);
    if (bounded) listing.columns.insert(listing.columns.end(), {column.name + "_low", column.name + "_high"});
    if (bounded && !for_people) listing.columns.push_back(column.name + "_exact");
    for (size_t row = 0; row < rows.rows.size(); ++row) {
      const RowSet::Cell& cell = rows.rows[row].cells[i];
      const auto* low = std::get_if<double>(&cell.low);
      const auto* high = std::get_if<double>(&cell.high);
      const double width = low != nullptr && high != nullptr ? *high - *low : INFINITY;
      const auto add = [&](const Value& value) {
        const auto* real = std::get_if<double>(&value);
        listing.rows[row].push_back(as_cell(
            real != nullptr && for_people && std::isnormal(*real) ? for_reading(*real, cell.exact, width) : value));
      };
      add(cell.value);
      if (bounded) add(cell.low), add(cell.high);
      if (bounded && !for_people) add(cell.exact);
    }
  }
  return listing;
}

}  // namespace synopsis::cli
