#include <algorithm>
#include <cmath>
#include <limits>
#include <unordered_set>

#include "engine/values/calendar.h"
#include "engine/values/moments.h"
#include "engine/values/numbers.h"
#include "engine/values/predicate.h"

namespace synopsis::core {
namespace {

using Op = Predicate::Op;

/// As in DuckDB and PostgreSQL, NaN equals itself and is above every number.
long double ordered(double real) {
  using Limits = std::numeric_limits<long double>;
  return std::isnan(real) ? Limits::infinity() : std::min<long double>(real, Limits::max());
}

/// A cell as a number or a moment, or nothing if it is not one. A long double holds every int64 and every double.
std::optional<long double> magnitude(const Values& column, size_t row, bool moment) {
  const Tag tag = column.tag(row);
  if (tag == Tag::null) return std::nullopt;
  if (tag == Tag::timestamp) return column.word(row);
  if (tag == Tag::date) return column.word(row) * micros_per_day;
  if (moment) {
    const auto micros =
        tag == Tag::text ? MomentReader().timestamp(column.text(row)) : MomentReader().timestamp(column.spelled(row));
    return micros ? std::optional<long double>(*micros) : std::nullopt;
  }
  if (tag == Tag::integer) return column.word(row);
  if (tag == Tag::real) return ordered(std::bit_cast<double>(column.word(row)));
  const auto real = plain_real(column.text(row));
  return real && !std::isnan(*real) ? std::optional(ordered(*real)) : std::nullopt;
}

long double magnitude(const Literal& literal) {
  return literal.tag == Tag::real ? ordered(std::bit_cast<double>(literal.word))
                                  : static_cast<long double>(literal.word);
}

/// Bit 0, 1 or 2 is set if the operator accepts a cell that is below, equal to or above the literal.
unsigned accepted_orders(Op op) {
  const unsigned orders = op == Op::less || op == Op::at_least ? 1 : op == Op::greater || op == Op::at_most ? 4 : 2;
  return op == Op::less || op == Op::greater || op == Op::in ? orders : orders ^ 7;
}

template <typename T>
uint8_t accepts(unsigned orders, const T& cell, const T& literal) {
  return orders >> (static_cast<int>(cell >= literal) + static_cast<int>(cell > literal)) & 1;
}

void compare(const Predicate& predicate, const Values& column, std::vector<uint8_t>& pass) {
  const Literal& literal = predicate.literals[0];
  const unsigned orders = accepted_orders(predicate.op);
  const bool equality = predicate.op == Op::in || predicate.op == Op::not_in;
  const auto numeral = literal.tag == Tag::text && equality ? auto_integer(literal.text) : std::nullopt;
  const bool by_word = literal.tag == Tag::integer || literal.tag == Tag::timestamp;
  for (size_t row = 0; row < pass.size(); ++row) {
    const Tag tag = column.tag(row);
    if (by_word && (tag == literal.tag || tag == Tag::null)) {
      pass[row] = accepts(orders, column.word(row), literal.word) & static_cast<uint8_t>(tag != Tag::null);
    } else if (literal.tag != Tag::text) {
      const auto cell = magnitude(column, row, literal.tag == Tag::timestamp);
      pass[row] = cell ? accepts(orders, *cell, magnitude(literal)) : 0;
    } else if (tag == Tag::text) {
      pass[row] = accepts<std::string_view>(orders, column.text(row), literal.text);
    } else if (tag != Tag::null) {
      pass[row] =
          numeral ? accepts(orders, column.word(row), *numeral) : accepts(orders, column.spelled(row), literal.text);
    }
  }
}

/// `in` and `not in` with several literals, in time that hardly depends on their number.
void look_up(const Predicate& predicate, const Values& column, std::vector<uint8_t>& pass) {
  std::unordered_set<std::string_view> texts;
  std::unordered_set<int64_t> numerals;
  std::vector<long double> numbers;
  std::vector<long double> moments;
  for (const Literal& literal : predicate.literals) {
    if (literal.tag != Tag::text) {
      (literal.tag == Tag::timestamp ? moments : numbers).push_back(magnitude(literal));
      continue;
    }
    texts.insert(literal.text);
    if (const auto numeral = auto_integer(literal.text)) numerals.insert(*numeral);
  }
  std::sort(numbers.begin(), numbers.end());
  std::sort(moments.begin(), moments.end());
  for (size_t row = 0; row < pass.size(); ++row) {
    if (column.tag(row) == Tag::null) continue;
    bool found = column.tag(row) == Tag::text ? texts.contains(column.text(row)) : numerals.contains(column.word(row));
    bool unknown = false;
    for (const std::vector<long double>* list : {&numbers, &moments}) {
      if (list->empty()) continue;
      const auto cell = magnitude(column, row, list == &moments);
      unknown |= !cell;
      found |= cell && std::binary_search(list->begin(), list->end(), *cell);
    }
    pass[row] = static_cast<uint8_t>(predicate.op == Op::in ? found : !found && !unknown);
  }
}

}  // namespace

std::vector<uint8_t> evaluate(const Predicate& predicate, size_t rows,
                              const std::function<const Values&(const std::string&)>& column) {
  std::vector<uint8_t> pass(rows, predicate.op == Op::all ? 1 : 0);
  if (predicate.op == Op::all || predicate.op == Op::any) {
    const bool all = predicate.op == Op::all;
    for (const Predicate& child : predicate.children) {
      const std::vector<uint8_t> part = evaluate(child, rows, column);
      std::transform(pass.begin(), pass.end(), part.begin(), pass.begin(),
                     [all](uint8_t a, uint8_t b) { return all ? a & b : a | b; });
    }
    return pass;
  }
  const Values& values = column(predicate.column);
  if (predicate.op == Op::is_null || predicate.op == Op::not_null) {
    for (size_t row = 0; row < rows; ++row) {
      pass[row] = static_cast<uint8_t>((values.tag(row) == Tag::null) == (predicate.op == Op::is_null));
    }
  } else if (predicate.literals.size() == 1) {
    compare(predicate, values, pass);
  } else {
    look_up(predicate, values, pass);
  }
  return pass;
}

}  // namespace synopsis::core
