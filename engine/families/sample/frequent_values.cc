#include "engine/families/sample/frequent_values.h"

#include <algorithm>
#include <cmath>

#include "engine/base/fail.h"

namespace synopsis::core {
namespace {

/// About what a count and a cell take, apart from the cell's text.
constexpr size_t bytes_per_value = 6;

}  // namespace

void FrequentValues::list(const Values& values, size_t row, int64_t rows) {
  places_[values.hash(row, 0) + 1] = static_cast<uint32_t>(rows_.size());
  cells_.add_from(values, row);
  rows_.push_back(rows);
}

void FrequentValues::add(const Values& values, size_t row, int64_t rows) {
  if (!open_ && rows_.empty()) return;
  if (const uint32_t* place = find(values, row)) {
    rows_[*place] = checked_add(rows_[*place], rows);
  } else if (open_) {
    list(values, row, rows);
  }
}

void FrequentValues::add(const FrequentValues& other) {
  FrequentValues sum;
  for (size_t i = 0; i < rows_.size(); ++i) {
    const uint32_t* theirs = other.find(cells_, i);
    if (theirs != nullptr || other.open_)
      sum.list(cells_, i, checked_add(rows_[i], theirs == nullptr ? 0 : other.rows_[*theirs]));
  }
  for (size_t i = 0; open_ && i < other.rows_.size(); ++i) {
    if (find(other.cells_, i) == nullptr) sum.list(other.cells_, i, other.rows_[i]);
  }
  sum.open_ = open_ && other.open_;
  *this = std::move(sum);
}

void FrequentValues::keep(size_t bytes, int64_t least_rows) {
  std::vector<uint32_t> order;
  for (uint32_t i = 0; i < rows_.size(); ++i) {
    if (std::abs(rows_[i]) >= least_rows) order.push_back(i);
  }
  std::ranges::sort(order, {}, [&](uint32_t i) { return std::pair(-std::abs(rows_[i]), cells_.hash(i, 0)); });
  FrequentValues kept;
  for (const uint32_t i : order) {
    const size_t own = bytes_per_value + cells_.cell(i).text.size();
    if (own > bytes) continue;
    bytes -= own;
    kept.list(cells_, i, rows_[i]);
  }
  kept.close();
  *this = std::move(kept);
}

void FrequentValues::encode(ByteWriter& out) const {
  out.varint(rows_.size());
  for (const int64_t rows : rows_) out.signed_varint(rows);
  if (!rows_.empty()) cells_.encode(out);
}

FrequentValues FrequentValues::decode(ByteReader& in) {
  std::vector<int64_t> rows(in.bounded(in.remaining()));
  for (int64_t& each : rows) each = in.signed_varint();
  const Values cells = rows.empty() ? Values() : Values::decode(in, rows.size());
  FrequentValues frequent;
  for (size_t i = 0; i < rows.size(); ++i) {
    require_sound(rows[i] != INT64_MIN && frequent.find(cells, i) == nullptr, "a frequent value is listed wrongly");
    frequent.list(cells, i, rows[i]);
  }
  frequent.close();
  return frequent;
}

}  // namespace synopsis::core
