#include "engine/values/predicate.h"

#include <algorithm>
#include <array>
#include <map>
#include <set>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/values/calendar.h"
#include "engine/values/cell_test.h"

namespace synopsis::core {
namespace {

using Op = Predicate::Op;

bool is_connective(Op op) { return op == Op::all || op == Op::any; }

std::string plain_text(const Literal& literal) {
  if (literal.tag == Tag::text || (literal.tag == Tag::real && !literal.text.empty())) return literal.text;
  Values cell;
  cell.add(literal.tag, literal.word);
  return cell.spelled(0);
}

std::string literal_text(const Literal& literal) {
  if (literal.tag == Tag::text) return enclose(literal.text, '\'');
  return literal.tag == Tag::timestamp ? enclose(plain_text(literal), '\'') + "::timestamp" : plain_text(literal);
}

/// Sorts by text and drops repeats.
template <typename Item, typename Text>
void sort_unique(std::vector<Item>& items, Text text) {
  std::map<std::string, Item> sorted;
  for (Item& item : items) {
    std::string key = text(item);
    sorted.try_emplace(std::move(key), std::move(item));
  }
  items.clear();
  for (auto& entry : sorted) items.push_back(std::move(entry.second));
}

void collect_columns(const Predicate& predicate, std::set<std::string>& columns) {
  if (!is_connective(predicate.op)) columns.insert(predicate.column);
  for (const Predicate& child : predicate.children) collect_columns(child, columns);
}

std::optional<Literal> convert(const Literal& literal, Type type) {
  const bool number = literal.tag == Tag::integer || literal.tag == Tag::real;
  if (type == Type::automatic || type == Type::list) return literal;
  if (type == Type::boolean) {
    const std::optional<bool> truth = boolean_word(plain_text(literal));
    return truth ? std::optional(boolean_literal(*truth)) : std::nullopt;
  }
  if (type == Type::citext && literal.tag != Tag::timestamp) return Literal{Tag::text, 0, fold(plain_text(literal))};
  if (type == Type::text || type == Type::citext)
    return literal.tag == Tag::text ? std::optional(literal) : std::nullopt;
  if (type == Type::integer || type == Type::real) {
    std::optional<Literal> read = literal.tag == Tag::text ? plain_number(literal.text)
                                  : number                 ? std::optional(literal)
                                                           : std::nullopt;
    if (read && type == Type::real) read->text.clear();
    return read;
  }
  if (literal.tag == Tag::timestamp) return literal;
  std::optional<Literal> time =
      number && type == Type::date ? std::nullopt : MomentReader().written(plain_text(literal));
  if (time) time->text.clear();
  return time;
}

}  // namespace

Predicate negate(Predicate predicate) {
  predicate.op = static_cast<Op>(static_cast<uint8_t>(predicate.op) ^ 1);
  for (Predicate& child : predicate.children) child = negate(std::move(child));
  return predicate;
}

Predicate normalize(Predicate predicate) {
  sort_unique(predicate.literals, literal_text);
  if (!is_connective(predicate.op)) return predicate;
  std::vector<Predicate> flat;
  for (Predicate& original : predicate.children) {
    Predicate child = normalize(std::move(original));
    if (child.op != predicate.op) {
      flat.push_back(std::move(child));
      continue;
    }
    std::move(child.children.begin(), child.children.end(), std::back_inserter(flat));
  }
  sort_unique(flat, [](const Predicate& child) { return to_text(child); });
  if (flat.size() == 1) return std::move(flat[0]);
  predicate.children = std::move(flat);
  return predicate;
}

std::string to_text(const Predicate& predicate, std::string_view prefix) {
  static constexpr std::array<std::string_view, 10> words = {" and ", " or ", " < ",      " >= ",     " > ",
                                                             " <= ",  " in ", " not in ", " is null", " is not null"};
  std::string_view word = words.at(static_cast<size_t>(predicate.op));
  std::vector<std::string> parts;
  if (is_connective(predicate.op)) {
    for (const Predicate& child : predicate.children) {
      parts.push_back(is_connective(child.op) ? "(" + to_text(child, prefix) + ")" : to_text(child, prefix));
    }
    return join(parts, word);
  }
  for (const Literal& literal : predicate.literals) parts.push_back(literal_text(literal));
  if (parts.size() == 1 && predicate.op == Op::in) word = " = ";
  if (parts.size() == 1 && predicate.op == Op::not_in) word = " <> ";
  const std::string list = join(parts, ", ");
  return fmt::format("{}{}{}{}", prefix, quote_name(predicate.column), word,
                     parts.size() > 1 ? "(" + list + ")" : list);
}

std::vector<std::string> columns_of(const Predicate& predicate) {
  std::set<std::string> columns;
  collect_columns(predicate, columns);
  return {columns.begin(), columns.end()};
}

Predicate bind_types(Predicate predicate, const std::function<Type(const std::string&)>& type_of) {
  for (Predicate& child : predicate.children) child = bind_types(std::move(child), type_of);
  for (Literal& literal : predicate.literals) {
    const Type type = type_of(predicate.column);
    const auto converted = convert(literal, type);
    if (!converted) {
      fail(ErrorCode::bad_input, "column {} is {}, and cannot be compared with {}{}", shown(predicate.column),
           type_name(type), printable(literal_text(literal)), type == Type::text ? "; write a 'string'" : "");
    }
    literal = *converted;
  }
  if (!predicate.literals.empty())
    predicate.test = std::make_shared<CellTest>(predicate.op, predicate.literals, Subject{type_of(predicate.column)});
  return predicate;
}

}  // namespace synopsis::core
