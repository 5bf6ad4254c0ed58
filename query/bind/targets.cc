#include "query/bind/targets.h"

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/values/cell_test.h"
#include "engine/values/hash.h"
#include "query/bind/types.h"

namespace synopsis::core {
namespace {

using Kind = Datum::Kind;

/// NULL if the constant has no place among values of that type.
Datum typed_target(const Expr& subject, const Datum& constant) {
  const ValueType type = subject.type;
  const StoredColumn* column = subject.origin();
  const bool spelled = constant.kind == Kind::text;
  if (type == ValueType::integer || type == ValueType::real) {
    const Datum number = read_as(constant, Reading::as_number);
    return number.is_number() ? number : spelled ? convert(constant, ValueType::real).value_or(Datum()) : Datum();
  }
  if (type == ValueType::date || type == ValueType::timestamp) {
    const Datum moment = constant.is_number() && type == ValueType::date ? Datum() : likely_moment(constant);
    const bool zoned = column != nullptr && type == ValueType::timestamp && !moment.is_null();
    return zoned ? Datum::of_literal(*to_literal(moment), column->zone) : moment;
  }
  if (column != nullptr && column->info.type == Type::citext && spelled) return Datum::of_text(fold(constant.text));
  const bool flag =
      type == ValueType::boolean && constant.kind == Kind::integer && column != nullptr && (constant.word | 1) == 1;
  const bool fits =
      spelled || flag || constant.type() == type || (constant.kind == Kind::boolean && type == ValueType::text);
  return fits ? convert(constant, type).value_or(Datum()) : Datum();
}

[[noreturn]] void refuse(const Expr& subject, const Datum& constant) {
  const std::string written = constant.kind == Kind::text ? enclose(constant.text, '\'') : to_text(constant);
  fail(ErrorCode::bad_input, "{} is {}, and cannot be compared with {}{}",
       subject.origin() == nullptr ? "this" : "column " + shown(subject.origin()->info.name), type_name(subject.type),
       printable(written), subject.type == ValueType::text ? marked("; write a 'string'") : "");
}

Subject cells_of(const Expr& value, Predicate::Op op) {
  if (value.origin() == nullptr) return {};
  const ColumnInfo& column = value.origin()->info;
  Subject subject = {column.effective_type(), column.census};
  if (column.type == Type::automatic && value.type == ValueType::integer) {
    subject.census = {.numbers = 1};
    return subject;
  }
  // The cells of format 1 were not counted, and may be anything.
  if ((column.traits & trait::unexamined) != 0) subject.census.ambiguous = 1;
  subject.only_hashes = op == Predicate::Op::in && column.key && !column.filter;
  return subject;
}

/// Null if a tracked filter cannot say it. Its times are what the table's clocks show.
std::shared_ptr<const Predicate> as_written(const Expr& subject, Predicate::Op op, std::span<const ExprPtr> constants) {
  Predicate predicate = {op};
  for (const ExprPtr& constant : constants) {
    std::optional<Literal> literal = to_literal(*constant->constant());
    if (!literal || (!literal->floating && subject.origin() != nullptr && subject.origin()->zone)) return nullptr;
    literal->floating = true;
    predicate.literals.push_back(std::move(*literal));
  }
  return std::make_shared<Predicate>(std::move(predicate));
}

void add_boolean_hashes(bool value, uint64_t seed, std::vector<uint64_t>& hashes) {
  for (const std::string_view word : boolean_words(value)) {
    std::string spelling(word);
    hashes.push_back(identity(*convert(Datum::of_text(spelling), ValueType::automatic), seed));
    for (size_t i = 0; i < spelling.size() && is_letter(spelling[i]); ++i) {
      spelling[i] = static_cast<char>(spelling[i] - 'a' + 'A');
      hashes.push_back(hash_text(spelling, seed));
    }
  }
}

/// False if the cells that equal the value have no fixed spellings.
bool add_untyped_hashes(const Expr& subject, const Datum& value, uint64_t seed, std::vector<uint64_t>& hashes) {
  const bool integers = subject.type == ValueType::integer;
  if (value.kind == Kind::boolean) return add_boolean_hashes(value.is_true(), seed, hashes), true;
  const Datum number = integers ? read_as(value, Reading::as_number) : value;
  if (number.is_number()) {
    const std::optional<Datum> whole = convert(number, ValueType::integer);
    const bool fits = whole && compare(*whole, number) == 0;
    const bool long_integer = !fits && !number.text.empty() && number.text.find_first_of(".eE") == std::string::npos;
    if (fits || long_integer) hashes.push_back(fits ? identity(*whole, seed) : hash_text(number.text, seed));
    return fits || long_integer || integers;
  }
  if (value.kind == Kind::text) hashes.push_back(identity(*convert(value, ValueType::automatic), seed));
  return value.kind == Kind::text;
}

}  // namespace

Targets targets_for(const Expr& subject, Predicate::Op op, std::span<const ExprPtr> constants) {
  const bool untyped = is_untyped(subject);
  Targets targets = {{order::equal, untyped ? Reading::natural : Reading::plain, as_written(subject, op, constants)},
                     {}};
  std::vector<Literal> literals;
  for (const ExprPtr& each : constants) {
    const Datum& constant = *each->constant();
    const Datum& value = targets.values.emplace_back(untyped ? constant : typed_target(subject, constant));
    if (value.is_null() || (untyped && value.kind == Kind::interval)) refuse(subject, constant);
    if (std::optional<Literal> literal = to_literal(value)) literals.push_back(std::move(*literal));
  }
  std::ranges::sort(targets.values, [](const Datum& a, const Datum& b) { return compare(a, b) < 0; });
  if (!untyped && subject.origin() == nullptr) return targets;
  targets.comparison.test = std::make_shared<CellTest>(op, literals, cells_of(subject, op));
  if (const std::string& text = targets.comparison.test->unusable(); !text.empty()) {
    fail(ErrorCode::bad_input,
         "{} can be read in two ways; write a date as '2026-12-01' and a number as 1234.5, or cast the column to text",
         shown(text));
  }
  return targets;
}

std::optional<std::vector<uint64_t>> hashes_of(const Expr& subject, const Targets& targets, uint64_t seed) {
  const Comparison& comparison = targets.comparison;
  if (comparison.by_test()) {
    const CellTest& test = *comparison.test;
    const bool respelled =
        subject.type == ValueType::automatic && (test.reads(Sense::number) || test.reads(Sense::boolean));
    const ColumnInfo* column = subject.origin() == nullptr ? nullptr : &subject.origin()->info;
    const bool has_values = column != nullptr && (column->filter || !column->key);
    if (subject.is_list() || test.reads(Sense::time) || (respelled && has_values) ||
        (subject.type == ValueType::integer && test.reads(Sense::boolean) && has_values))
      return std::nullopt;
  }
  std::vector<uint64_t> hashes;
  for (const Datum& value : targets.values) {
    if (comparison.by_test()) {
      if (!add_untyped_hashes(subject, value, seed, hashes)) return std::nullopt;
    } else if (const auto converted = convert(value, subject.type); converted && compare(*converted, value) == 0) {
      hashes.push_back(identity(*converted, seed));
    }
  }
  std::ranges::sort(hashes);
  return hashes;
}

}  // namespace synopsis::core
