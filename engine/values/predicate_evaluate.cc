#include <algorithm>

#include "engine/values/calendar.h"
#include "engine/values/cell_test.h"

namespace synopsis::core {
namespace {

using Op = Predicate::Op;

/// Bit 0, 1 or 2 is set if the operator accepts a cell that is below, equal to or above the literal.
unsigned accepted_orders(Op op) {
  const unsigned orders = op == Op::less || op == Op::at_least ? 1 : op == Op::greater || op == Op::at_most ? 4 : 2;
  return op == Op::less || op == Op::greater || op == Op::in ? orders : orders ^ 7;
}

uint8_t bits_of(Verdict verdict) {
  return (verdict.likely == outcome::yes ? passes::likely : 0) |
         (verdict.possible == outcome::yes ? passes::surely : 0) |
         ((verdict.possible & outcome::yes) != 0 ? passes::possibly : 0);
}

void compare(const Predicate& predicate, const Values& column, const Conventions& conventions,
             std::vector<uint8_t>& pass) {
  const CellTest& test = *predicate.test;
  CellReader reader(conventions);
  const Literal* literal = test.only_word();
  // Most cells are compared by their words alone, and without a branch that depends on them.
  const bool by_words = literal != nullptr && (literal->tag == Tag::integer || conventions.zone.is_utc());
  const unsigned orders = accepted_orders(predicate.op);
  for (size_t row = 0; row < pass.size(); ++row) {
    const Tag tag = column.tag(row);
    if (by_words && (tag == literal->tag || (tag == Tag::date && literal->tag == Tag::timestamp))) {
      const int64_t word = column.word(row) * (tag == Tag::date ? micros_per_day : 1);
      pass[row] = (orders >> (static_cast<int>(word >= literal->word) + static_cast<int>(word > literal->word)) & 1) *
                  passes::in_any_case;
    } else if (tag != Tag::null) {
      const Verdict verdict = test.judge(column.cell(row), reader);
      pass[row] = bits_of(test.op() == predicate.op ? verdict : negated(verdict));
    }
  }
}

}  // namespace

std::vector<uint8_t> evaluate(const Predicate& predicate, size_t rows,
                              const std::function<const Values&(const std::string&)>& column,
                              const Conventions& conventions) {
  std::vector<uint8_t> pass(rows, predicate.op == Op::all ? passes::in_any_case : 0);
  if (predicate.op == Op::all || predicate.op == Op::any) {
    const bool all = predicate.op == Op::all;
    for (const Predicate& child : predicate.children) {
      const std::vector<uint8_t> part = evaluate(child, rows, column, conventions);
      std::transform(pass.begin(), pass.end(), part.begin(), pass.begin(),
                     [all](uint8_t a, uint8_t b) { return all ? a & b : a | b; });
    }
    return pass;
  }
  const Values& values = column(predicate.column);
  if (predicate.op != Op::is_null && predicate.op != Op::not_null)
    return compare(predicate, values, conventions, pass), pass;
  for (size_t row = 0; row < rows; ++row)
    pass[row] = (values.tag(row) == Tag::null) == (predicate.op == Op::is_null) ? passes::in_any_case : 0;
  return pass;
}

}  // namespace synopsis::core
