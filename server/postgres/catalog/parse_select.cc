#include <array>

#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "server/postgres/catalog/parser.h"

namespace synopsis::core::postgres::catalog {
namespace {

/// Each is a level of recursion when the query runs.
constexpr size_t most_sources = 200;

bool is_system_schema(std::string_view name) { return name == "pg_catalog" || name == "information_schema"; }

bool is_system(const std::string& name, const Catalog& warehouse) {
  return name.starts_with("pg_") && !warehouse.find_table(name);
}

bool names_system_relation(Tokens in, const Catalog& warehouse) {
  while (!in.at_end()) {
    const Token token = in.take();
    if (!(token.is("from") || token.is("join")) || !in.peek().is_name()) continue;
    if (is_system_schema(in.peek().value()) || is_system(in.peek().value(), warehouse)) return true;
  }
  return false;
}

Source join_of(Source left, Source right) {
  Source join;
  join.sides.push_back(std::move(left));
  join.sides.push_back(std::move(right));
  return join;
}

}  // namespace

Parser::Nested::Nested(Parser& parser) : parser_(parser) {
  if (parser.depth_ == limits::expression_depth)
    fail(ErrorCode::over_limit, "the statement is nested more than {} deep", limits::expression_depth);
  ++parser.depth_;
}

void Parser::count_source() {
  if (++sources_ > most_sources)
    fail(ErrorCode::over_limit, "a query of the catalog may read at most {} relations", most_sources);
}

bool Parser::at_select() const { return in_.peek().is("select") || in_.peek().is("with") || in_.peek().is("values"); }

/// Empty if there is none.
std::string Parser::alias() {
  static constexpr std::array<std::string_view, 21> followers = {
      "from",  "where", "group", "having", "order", "limit", "offset", "union",   "intersect", "except", "on",
      "using", "join",  "inner", "left",   "right", "full",  "cross",  "natural", "for",       "with"};
  const bool follows = std::ranges::any_of(followers, [&](std::string_view word) { return in_.peek().is(word); });
  return in_.accept("as") || (in_.peek().is_name() && !follows) ? in_.name() : "";
}

std::vector<std::string> Parser::names() {
  std::vector<std::string> all;
  if (!in_.accept("(")) return all;
  do {
    all.push_back(in_.name());
  } while (in_.accept(","));
  in_.expect(")");
  return all;
}

std::vector<SortKey> Parser::sort_keys() {
  std::vector<SortKey> keys;
  if (!in_.accept("order by")) return keys;
  do {
    const ExprPtr value = expression();
    const bool descending = !in_.accept("asc") && in_.accept("desc");
    if (const bool first = in_.accept("nulls first"); first || in_.accept("nulls last"))
      keys.push_back({call("is null", {value}), first});
    keys.push_back({value, descending});
  } while (in_.accept(","));
  return keys;
}

Source Parser::source() {
  const Nested nested(*this);
  count_source();
  Source out;
  in_.accept("lateral");
  if (Tokens ahead = in_;
      ahead.accept("( select") || ahead.accept("( ( select") || ahead.accept("( values") || ahead.accept("( with")) {
    out.select = enclosed_select();
  } else if (in_.accept("(")) {
    out = joined();
    in_.expect(")");
    return out;
  } else {
    in_.accept("only");
    for (out.name = in_.name(); in_.accept(".");) out.schema = std::exchange(out.name, in_.name());
    const bool system = out.schema.empty() ? is_system(out.name, warehouse_) : is_system_schema(out.schema);
    if (in_.accept("(")) out.function = function(out.name);
    reads_others_ |= !system && !out.function && !(out.schema.empty() && named_.contains(out.name));
    if (in_.accept("with ordinality")) out.function = call("with ordinality", {});
  }
  out.alias = alias();
  if (!out.alias.empty()) out.column_aliases = names();
  return out;
}

Source Parser::joined() {
  Source left = source();
  while (true) {
    const bool right = in_.accept("right");
    const bool outer = right || in_.accept("left");
    const bool cross = !outer && in_.accept("cross");
    if (!in_.accept(outer ? "outer" : "inner") && !outer && !cross && !in_.peek().is("join")) return left;
    in_.expect("join");
    left = join_of(std::move(left), source());
    left.outer = outer;
    if (right) std::swap(left.sides[0], left.sides[1]);
    if (!cross && in_.accept("using")) {
      left.shared = names();
    } else if (!cross) {
      in_.expect("on");
      left.on = expression();
    }
  }
}

Source Parser::from() {
  Source all = joined();
  while (in_.accept(",")) all = join_of(std::move(all), joined());
  return all;
}

Select Parser::values() {
  Select all;
  do {
    Select row;
    in_.expect("(");
    for (const ExprPtr& value : expressions())
      row.items.push_back({value, fmt::format("column{}", row.items.size() + 1)});
    in_.expect(")");
    all.parts.push_back(std::make_shared<Select>(std::move(row)));
  } while (in_.accept(","));
  return all;
}

Select Parser::core() {
  if (in_.peek().is("(")) return {.parts = {enclosed_select()}};
  if (in_.accept("values")) return values();
  in_.expect("select");
  Select out = {.distinct = !in_.accept("all") && in_.accept("distinct")};
  while (!in_.peek().is("from") && (out.items.empty() || in_.accept(","))) {
    out.items.push_back({expression()});
    out.items.back().alias = alias();
  }
  if (in_.accept("from")) out.from = from();
  if (in_.accept("where")) out.where = expression();
  if (in_.accept("group by")) out.groups = expressions();
  if (in_.accept("having")) out.having = expression();
  return out;
}

SelectPtr Parser::select() {
  const Nested nested(*this);
  std::vector<Source> with;
  for (bool more = in_.accept("with"); more; more = in_.accept(",")) {
    count_source();
    Source& named = with.emplace_back(Source{.name = in_.name()});
    named.column_aliases = names();
    in_.expect("as");
    named.select = enclosed_select();
    named_.insert(named.name);
  }
  Select out = core();
  while (in_.accept("union")) {
    count_source();
    const bool distinct = !in_.accept("all");
    out = {.parts = {std::make_shared<Select>(std::move(out)), std::make_shared<Select>(core())}, .distinct = distinct};
  }
  out.with = std::move(with);
  out.order = sort_keys();
  if (in_.accept("limit") && !in_.accept("all")) out.limit = expression();
  if (in_.accept("offset")) out.offset = expression();
  return std::make_shared<Select>(std::move(out));
}

SelectPtr Parser::enclosed_select() {
  in_.expect("(");
  SelectPtr inner = select();
  in_.expect(")");
  return inner;
}

SelectPtr Parser::statement() {
  SelectPtr whole = select();
  if (!in_.at_end()) in_.fail_expected("the end of the statement");
  return whole;
}

SelectPtr parse_if_own(std::string_view text, const Catalog& warehouse) {
  Parser parser(text, warehouse);
  try {
    const SelectPtr select = parser.statement();
    return parser.reads_others() ? nullptr : select;
  } catch (const Error&) {
    if (!parser.reads_others() && names_system_relation(Tokens(text), warehouse)) throw;
    return nullptr;
  }
}

}  // namespace synopsis::core::postgres::catalog
