#include "load/sample_size.h"

#include <cmath>

#include "engine/families/sample/sample.h"

namespace synopsis::core {
namespace {

/// The rows that the default bytes give a table with two keys and a few filters.
constexpr double wanted_rows = 30'000;
/// A table stays whole up to so many rows, and up to the second where its keys are hot: one of those that a thinned
/// table lacks would leave every join on it in doubt.
constexpr double whole_rows = 50'000;
constexpr double whole_rows_with_hot_keys = 150'000;
/// A thinned sample also pays for its tallies and its cubes.
constexpr double with_counts = 1.6;
constexpr double most_bytes = 4'000'000;
constexpr double hash_bytes = 7;
constexpr double draw_bytes = 3;

double bytes_of(const TableChoice& table, double rows) {
  double bytes = draw_bytes * rows;
  for (const ColumnChoice& column : table.columns) {
    const ColumnSurvey& survey = *column.survey;
    const double values = std::min(survey.distinct(), rows);
    const double places = rows * std::log2(values + 2) / 8;
    const bool words = column.type != Type::integer && column.type != Type::real && column.type != Type::date &&
                       column.type != Type::timestamp;
    const double span = column.type == Type::integer ? static_cast<double>(survey.spellings.greatest) -
                                                           static_cast<double>(survey.spellings.least)
                        : column.type == Type::date      ? 0x1p15
                        : column.type == Type::timestamp ? 0x1p32
                                                         : 0x1p60;
    if (column.key) bytes += places + values * hash_bytes;
    if (column.filter)
      bytes += words ? places + values * (survey.shapes.share(survey.shapes.bytes) + 2)
                     : rows * std::log2(std::max(span, 0.0) + 2) / 8;
  }
  return bytes;
}

}  // namespace

bool fits_whole(const TableChoice& table) { return static_cast<double>(table.survey.rows) <= whole_rows; }

uint32_t sample_bytes_for(const TableChoice& table, bool has_hot_keys) {
  // A query reads the samples of many partitions together.
  if (!table.options.partition_by.empty() || table.source->files.size() > 4) return 0;
  const auto rows = static_cast<double>(table.survey.rows) / static_cast<double>(table.source->files.size());
  const bool whole = rows <= (has_hot_keys ? whole_rows_with_hot_keys : whole_rows);
  const double wanted = whole ? std::max(1.15 * bytes_of(table, rows), least_bytes_per_row * rows)
                              : with_counts * bytes_of(table, wanted_rows);
  constexpr double step = 100'000;
  const double bytes = std::min(std::ceil(wanted / step) * step, most_bytes);
  return bytes <= sample_family.defaults.sample_bytes ? 0 : static_cast<uint32_t>(bytes);
}

}  // namespace synopsis::core
