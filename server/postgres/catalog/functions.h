#pragma once

#include "query/expression/functions.h"
#include "server/postgres/catalog/relations.h"

namespace synopsis::core::postgres::catalog {

/// What functions read, beside their arguments.
struct Environment {
  explicit Environment(Context given);

  Context context;
  std::map<int64_t, TableEntry> tables;  ///< By oid.
  std::map<int64_t, std::string> schemas;
  std::vector<std::string> path;  ///< Those of the search path that exist.
};

struct Callable {
  ColumnType type = ColumnType::text;
  std::function<Datum(Arguments, Environment&)> apply;
};

/// The catalog's own, or else the warehouse's. One that neither has fails when it is called.
Callable find_function(const std::string& name, std::span<const ColumnType> arguments);

/// Text is read as what the other value is.
int compare_loosely(const Datum& a, const Datum& b);
Datum converted(const Datum& value, ColumnType type);

/// For the types regclass, regtype and regnamespace. Each gives NULL if there is none.
Datum oid_named(std::string_view type, const Datum& name, const Environment& environment);
Datum name_of(std::string_view type, const Datum& oid, const Environment& environment);

}  // namespace synopsis::core::postgres::catalog
