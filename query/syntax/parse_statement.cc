#include <algorithm>
#include <array>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "engine/families/families.h"
#include "engine/family/family.h"
#include "engine/stats/intervals.h"
#include "query/syntax/parser.h"

namespace synopsis::core::syntax {
namespace {

using Kind = StatementKind;
using Names = std::vector<std::string>;

uint32_t parse_whole(Scanner& in, std::string_view name, uint32_t least, uint32_t most) {
  const size_t start = in.position();
  const Literal number = in.number();
  if (number.tag != Tag::integer || number.word < least || number.word > most) {
    in.fail_at(start, fmt::format("{} must be a whole number from {} to {}", name, least, most), ErrorCode::over_limit);
  }
  return static_cast<uint32_t>(number.word);
}

double parse_fraction(Scanner& in, std::string_view name) {
  const size_t start = in.position();
  const Literal number = in.number();
  const double value = number.tag == Tag::real ? std::bit_cast<double>(number.word) : 0;
  if (value <= 0 || value >= 1) in.fail_at(start, fmt::format("{} must be above 0 and below 1", name));
  return value;
}

/// After "with".
Settings parse_settings(Scanner& in, const Names& allowed) {
  Settings settings;
  double& error = settings.error;
  double& confidence = settings.confidence;
  const size_t list_start = in.position();
  in.expect("(");
  do {
    const size_t start = in.position();
    const std::string name = fold(in.name("a setting"));
    if (std::count(allowed.begin(), allowed.end(), name) == 0)
      in.fail_at(start, fmt::format("the settings here are {}{}", join(allowed, ", "), suggestion(name, allowed)));
    if (std::count(settings.given.begin(), settings.given.end(), name) > 0)
      in.fail_at(start, "this setting is given twice");
    settings.given.push_back(name);
    in.expect("=");
    for (const ParamField& field : param_fields()) {
      if (name == field.name) settings.params.*field.member = parse_whole(in, name, field.least, field.most);
    }
    if (name == "sample_bytes")
      settings.params.sample_bytes = parse_whole(in, name, limits::min_sample_bytes, limits::max_sample_bytes);
    if (name == "hashes") settings.hashes = parse_whole(in, name, limits::min_size, limits::max_size);
    if (name == "error") error = parse_fraction(in, name);
    if (name == "confidence") confidence = parse_fraction(in, name);
    if (name == "subjoins" && !(settings.subjoins = in.accept_word("true")) && !in.accept_word("false"))
      in.fail_expected("true or false");
    if (name == "detail" && !(settings.full_detail = in.accept_word("full")) && !in.accept_word("auto"))
      in.fail_expected("full or auto");
  } while (in.accept(","));
  in.expect(")");
  if (error == 0 && std::count(settings.given.begin(), settings.given.end(), "confidence") > 0)
    in.fail_at(list_start, "confidence goes with error");
  if (settings.params.sample_rows != 0 && settings.params.sample_bytes != 0)
    in.fail_at(list_start, "give sample_rows or sample_bytes, not both");
  if (error == 0) return settings;
  if (settings.params.size != 0) in.fail_at(list_start, "give size or error, not both");
  const uint64_t size = size_for_error(error, confidence);
  if (size > limits::max_size)
    in.fail_at(list_start, fmt::format("so small an error needs a size above the limit of {}", limits::max_size),
               ErrorCode::over_limit);
  settings.params.size = std::max(static_cast<uint32_t>(size), limits::min_size);
  return settings;
}

Method parse_method_name(Scanner& in) {
  const size_t start = in.position();
  const std::string name = in.name("a method");
  if (const auto method = parse_method(name)) return *method;
  Names names;
  for (const Family* each : families()) names.emplace_back(each->name);
  in.fail_at(start, fmt::format("the methods are {}{}", join(names, ", "), suggestion(name, names)));
}

Query::ForEach parse_variable(Scanner& in, std::span<const Query::ForEach> earlier) {
  const size_t start = in.position();
  if (earlier.size() == limits::variables)
    in.fail_at(start, fmt::format("for each takes at most {} variables", limits::variables), ErrorCode::over_limit);
  in.accept("$");
  std::string variable = fold(in.name("a variable"));
  if (std::ranges::count(earlier, variable, &Query::ForEach::variable) > 0)
    in.fail_at(start, "this variable is defined twice");
  in.expect_word("in");
  Query::ForEach each = {std::move(variable), parse_table(in)};
  if (in.accept(".")) return each.column = parse_name(in), each;
  if (each.table.filter)
    in.fail_at(start, "for each takes a filter only over a column's values, as in visits[where ...].country");
  if (in.accept_word("by")) each.unit = parse_unit(in);
  return each;
}

Query parse_query(Scanner& in, const Names& settings) {
  const size_t start = in.position();
  Query query = parse_query_body(in);
  query.text = in.text().substr(start, in.last_end() - start);
  for (bool more = true; more;) {
    const size_t clause = in.position();
    if (query.for_each.empty() && in.accept_word("for")) {
      in.expect_word("each");
      do {
        query.for_each.push_back(parse_variable(in, query.for_each));
      } while (in.accept(","));
      query.text += " " + std::string(in.text().substr(clause, in.last_end() - clause));
    } else if (!query.method && in.accept_word("using")) {
      query.method = parse_method_name(in);
    } else if (query.settings.given.empty() && in.accept_word("with")) {
      query.settings = parse_settings(in, settings);
    } else {
      more = false;
    }
  }
  if (find_invalid_utf8(query.text) != std::string::npos || query.text.find('\0') != std::string::npos)
    in.fail_at(start, "the statement is not UTF-8 text");
  return query;
}

ColumnDeclaration parse_declaration(Scanner& in) {
  in.count_operand();
  ColumnDeclaration column = {in.name("a column")};
  while (in.at_name()) {
    const size_t start = in.position();
    const std::string word = fold(in.name("a type or a role"));
    column.key |= word == "key";
    column.filter |= word == "filter";
    if (word == "key" || word == "filter") continue;
    if (column.type || !(column.type = parse_type(word))) {
      in.fail_at(start,
                 "a column may have one type (auto, int, float, text, citext, boolean, date, timestamp or list) and "
                 "the roles key and filter");
    }
  }
  return column;
}

void parse_definition(Scanner& in, Statement& statement) {
  statement.name = in.name("a table");
  if (in.accept("(") && !in.accept(")")) {
    do {
      statement.columns.push_back(parse_declaration(in));
    } while (in.accept(","));
    in.expect(")");
  }
  if (in.accept_word("with"))
    statement.query.settings =
        parse_settings(in, {"size", "error", "confidence", "width", "depth", "sample_rows", "sample_bytes"});
}

/// Takes a statement's first word, unless what follows shows that it is a saved set's name.
bool accept_verb(Scanner& in, std::string_view verb) {
  const size_t start = in.position();
  const bool found = in.accept_word(verb) && (in.at_name() || in.peek() == '(');
  if (!found) in.rewind(start);
  return found;
}

void parse_drop(Scanner& in, Statement& statement) {
  statement.kind = accept_verb(in, "table") ? Kind::drop_table : Kind::drop_set;
  statement.optional = in.accept_words({"if", "exists"});
  statement.name = in.name("a table or a saved set");
}

void refuse_changes_of_rows(Scanner& in) {
  const size_t start = in.position();
  const auto updates = [&] {
    return in.accept_word("update") && in.at_name() && (in.name("a table"), in.at_word("set"));
  };
  if (in.accept_words({"insert", "into"}) || in.accept_words({"delete", "from"}) || in.ahead(updates))
    refuse(in, start, "INSERT, UPDATE or DELETE", "rows come and go by roll-ins");
  if (in.ahead([&] { return in.accept_word("create") && (in.at_word("view") || in.at_word("index")); }))
    refuse(in, start, "a view or an index", "save a set, or use WITH");
}

void parse_any(Scanner& in, Statement& statement) {
  const Names track_settings = {"size", "error", "confidence", "width", "depth", "sample_rows", "sketches", "subjoins"};
  const size_t start = in.position();
  if (in.accept_words({"create", "table"})) {
    statement.kind = Kind::create_table;
    statement.optional = in.accept_words({"if", "not", "exists"});
    return parse_definition(in, statement);
  }
  if (in.accept_words({"alter", "table"})) {
    statement.kind = Kind::alter_table;
    return parse_definition(in, statement);
  }
  if (in.accept_words({"show", "tables"})) {
    statement.kind = Kind::show_tables;
    return;
  }
  refuse_changes_of_rows(in);
  if (accept_verb(in, "drop")) return parse_drop(in, statement);
  if (in.accept_word("describe") && (in.at_name() || in.at_end() || in.peek() == ';')) {
    statement.kind = Kind::describe;
    if (in.at_name()) statement.name = in.name("a table");
    return;
  }
  in.rewind(start);
  if (const bool track = accept_verb(in, "track"); track || accept_verb(in, "untrack")) {
    statement.kind = track ? Kind::track : Kind::untrack;
    statement.query = parse_query(in, track_settings);
    return;
  }
  if (accept_verb(in, "explain")) statement.kind = Kind::explain;
  if (statement.kind == Kind::query && accept_verb(in, "save")) {
    statement.kind = Kind::save;
    statement.name = in.name("a name for the set");
    in.expect("=");
  }
  statement.query = parse_query(in, {"hashes", "detail"});
}

}  // namespace

bool has_writing_verb(std::string_view text) {
  const std::string folded = fold(text);
  return std::ranges::any_of(std::array{"create", "alter", "drop", "track", "save"},
                             [&](const char* verb) { return folded.find(verb) != std::string::npos; });
}

std::optional<Statement> parse_statement(Scanner& in) {
  while (in.accept(";")) {
  }
  if (in.at_end()) return std::nullopt;
  in.start_statement();
  Statement statement;
  parse_any(in, statement);
  in.count_operand();
  if (!in.at_end() && !in.accept(";")) in.fail_expected("an operator or the end of the statement");
  return statement;
}

}  // namespace synopsis::core::syntax
