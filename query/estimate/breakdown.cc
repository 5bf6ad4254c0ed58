#include "query/estimate/breakdown.h"

#include <array>

#include "engine/values/hash.h"
#include "query/expression/functions.h"

namespace synopsis::core {

const Cell& Breakdown::at(uint64_t identity) const {
  const auto found = groups.find(identity);
  return found == groups.end() ? elsewhere : found->second.cell;
}

uint64_t extend_group(uint64_t group, uint64_t value) { return extend_key(group, value); }

uint64_t group_identity(std::span<const Datum> key, uint64_t seed) {
  uint64_t group = 0;
  for (const Datum& value : key) group = extend_group(group, identity(value, seed));
  return group;
}

Cell sum_of(const Cell& a, const Cell& b) {
  if (a.exactly_null() || b.exactly_null()) return a.exactly_null() && (!b.exactly_null() || a.method.empty()) ? b : a;
  const auto filled = [](Cell cell) {
    if (cell.value.is_null()) cell.value = Datum::of_integer(0);
    return cell;
  };
  Cell sum = arithmetic("+", filled(a), filled(b));
  if (a.value.is_null() && b.value.is_null()) sum.value = {};
  return sum;
}

Breakdown combine(Breakdown a, const Breakdown& b, const std::function<Cell(const Cell&, const Cell&)>& combined) {
  for (const auto& [identity, group] : b.groups)
    a.groups.try_emplace(identity, Breakdown::Group{group.key, a.elsewhere, true}).first->second.rare &= group.rare;
  for (auto& [identity, group] : a.groups) group.cell = combined(group.cell, b.at(identity));
  a.elsewhere = combined(a.elsewhere, b.elsewhere);
  a.unseen += b.unseen;
  return a;
}

Breakdown transform(Breakdown breakdown, const std::function<Cell(const Cell&)>& transformed) {
  for (auto& [identity, group] : breakdown.groups) group.cell = transformed(group.cell);
  breakdown.elsewhere = transformed(breakdown.elsewhere);
  return breakdown;
}

Cell widen(const Cell& likely, const Cell& possible, const std::string& note) {
  if (likely.exact() && possible.exact() && likely.value == possible.value) return likely;
  // Against a NULL, nothing bounds the figure.
  const bool open = likely.exactly_null() || possible.exactly_null();
  return hull(std::array{likely, possible,
                         Cell::between({}, open ? Datum() : likely.low(), open ? Datum() : likely.high(), {note})});
}

Breakdown widen(Breakdown likely, const Breakdown& possible, const std::string& note) {
  return combine(std::move(likely), possible, [&](const Cell& a, const Cell& b) { return widen(a, b, note); });
}

}  // namespace synopsis::core
