#include "engine/values/types.h"

#include <array>
#include <vector>

#include "engine/base/text.h"

namespace synopsis::core {
namespace {

constexpr std::array<std::string_view, 9> type_names = {"auto",      "int",     "text",   "float", "date",
                                                        "timestamp", "boolean", "citext", "list"};

constexpr std::array<std::pair<std::string_view, Type>, 9> sql_names = {{{"integer", Type::integer},
                                                                         {"bool", Type::boolean},
                                                                         {"bigint", Type::integer},
                                                                         {"smallint", Type::integer},
                                                                         {"varchar", Type::text},
                                                                         {"real", Type::real},
                                                                         {"double", Type::real},
                                                                         {"timestamptz", Type::timestamp},
                                                                         {"datetime", Type::timestamp}}};

bool text_against_integers(Kinds text, Kinds other) {
  if ((other & kind::integer) == 0) return false;
  return (text & kind::numeral_text) != 0 || ((text & kind::declared_text) != 0 && (other & kind::text) == 0);
}

}  // namespace

std::string_view type_name(Type type) { return type_names.at(static_cast<size_t>(type)); }

std::optional<Type> parse_type(std::string_view name) {
  for (size_t i = 0; i < type_names.size(); ++i) {
    if (same_name(name, type_names[i])) return static_cast<Type>(i);
  }
  for (const auto& [spelling, type] : sql_names) {
    if (same_name(name, spelling)) return type;
  }
  return std::nullopt;
}

bool hash_apart(Kinds a, Kinds b) {
  a &= ~kind::unknown;
  b &= ~kind::unknown;
  if (a == 0 || b == 0) return false;
  if (((a ^ b) & kind::folded) != 0) return true;
  if (((a | b) & (kind::real | kind::date | kind::timestamp)) != 0) return a != b;
  return text_against_integers(a, b) || text_against_integers(b, a);
}

std::string describe_kinds(Kinds kinds) {
  std::vector<std::string> names;
  if ((kinds & kind::integer) != 0) names.emplace_back("integers");
  if ((kinds & kind::text) != 0)
    names.emplace_back((kinds & kind::folded) != 0          ? "citext"
                       : (kinds & kind::declared_text) != 0 ? "declared text"
                                                            : "text");
  if ((kinds & kind::real) != 0) names.emplace_back("floats");
  if ((kinds & kind::date) != 0) names.emplace_back("dates");
  if ((kinds & kind::timestamp) != 0) names.emplace_back("timestamps");
  if ((kinds & kind::unknown) != 0) names.emplace_back("imported values");
  return join(names, " and ");
}

}  // namespace synopsis::core
