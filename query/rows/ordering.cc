#include <numeric>

#include "query/rows/row_table.h"

namespace synopsis::core {
namespace {

int compare_keys(const OrderAndLimit::Key& key, const Datum& a, const Datum& b) {
  if (a.is_null() || b.is_null())
    return (static_cast<int>(a.is_null()) - static_cast<int>(b.is_null())) * (key.nulls_first ? -1 : 1);
  return key.descending ? compare(b, a) : compare(a, b);
}

/// For each row, the least and the most rows that can come before it, going by the intervals of the first key.
std::vector<Range> possible_ranks(const OrderAndLimit& order, const std::vector<Row>& rows,
                                  const std::vector<std::vector<Cell>>& keys) {
  // An end without a bound is before or after everything.
  using End = std::pair<int, Datum>;
  const auto end_of = [&](size_t row, bool late) {
    const Cell cell = order.keys.empty() ? Cell::anything() : keys[row][0];
    const Datum& value = late != (!order.keys.empty() && order.keys[0].descending) ? cell.high() : cell.low();
    const bool open = !cell.exact() && (value.is_null() || (cell.may_be_null() && rows[row].weight.value > 0));
    return End(open ? (late ? 1 : -1) : 0, open ? Datum() : value);
  };
  const auto before = [&](const End& a, const End& b) {
    return a.first != b.first ? a.first < b.first : a.first == 0 && compare_keys(order.keys[0], a.second, b.second) < 0;
  };
  std::vector<Range> ranks(rows.size());
  for (const bool most : {false, true}) {
    std::vector<std::pair<End, double>> ends;
    for (size_t row = 0; row < rows.size(); ++row)
      ends.emplace_back(end_of(row, !most), most ? rows[row].weight.high : rows[row].weight.low);
    std::sort(ends.begin(), ends.end(), [&](const auto& a, const auto& b) { return before(a.first, b.first); });
    for (size_t i = 1; i < ends.size(); ++i) ends[i].second += ends[i - 1].second;
    for (size_t row = 0; row < rows.size(); ++row) {
      const End own = end_of(row, most);
      const auto after = std::partition_point(ends.begin(), ends.end(), [&](const auto& each) {
        return most ? !before(own, each.first) : before(each.first, own);
      });
      (most ? ranks[row].high : ranks[row].low) = after == ends.begin() ? 0 : (after - 1)->second - (most ? 1 : 0);
    }
  }
  return ranks;
}

}  // namespace

RowTable order_rows(Workspace& work, const OrderAndLimit& order, RowTable input) {
  std::vector<Row> rows = std::exchange(input.rows(), {});
  std::vector<std::vector<Cell>> keys;
  bool exact = true;
  for (const Row& row : rows) {
    std::vector<Cell>& cells = keys.emplace_back();
    for (const OrderAndLimit::Key& key : order.keys) {
      Cell& cell = cells.emplace_back(work.evaluate(key.value, input, row));
      if (key.value->type == ValueType::automatic) cell.value = read_as(cell.value, Reading::natural);
    }
    exact &= row.weight.exact && all_exact(cells);
  }
  std::vector<size_t> sorted(rows.size());
  std::iota(sorted.begin(), sorted.end(), 0);
  std::stable_sort(sorted.begin(), sorted.end(), [&](size_t a, size_t b) {
    work.evaluator.spend(1);
    for (size_t i = 0; i < order.keys.size(); ++i) {
      if (const int sign = compare_keys(order.keys[i], keys[a][i].value, keys[b][i].value); sign != 0) return sign < 0;
    }
    return false;
  });
  const auto from = static_cast<double>(order.offset);
  const double to = order.limit ? from + static_cast<double>(*order.limit) : unbounded;
  const bool in_doubt = !exact && (order.limit || order.offset > 0);
  const std::vector<Range> ranks = in_doubt ? possible_ranks(order, rows, keys) : std::vector<Range>();
  double position = 0;
  for (const size_t index : sorted) {
    Row& row = rows[index];
    const Weight own = row.weight;
    const double kept = std::max(0.0, std::min(position + own.value, to) - std::max(position, from));
    position += own.value;
    if (exact) row.weight = Weight::exactly(kept);
    if (in_doubt) {
      const bool surely = kept > 0 && ranks[index].low >= from && ranks[index].high < to;
      const bool possibly = kept > 0 || (ranks[index].low < to && ranks[index].high >= from && to > from);
      row.weight = {kept, surely ? std::min(own.low, kept) : 0, possibly ? std::min(own.high, to - from) : 0, false};
    }
    if (!row.weight.never()) input.rows().push_back(std::move(row));
  }
  return input;
}

}  // namespace synopsis::core
