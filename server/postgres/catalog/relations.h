#pragma once

// The warehouse's tables as PostgreSQL's catalog would list them. One named "a.b" is the table b of the schema a.

#include "server/postgres/catalog/query.h"

namespace synopsis::core::postgres::catalog {

using Row = std::vector<Datum>;
using Rows = std::vector<Row>;

struct Relation {
  std::vector<Column> columns;
  Rows rows;
};

/// Nothing for one that has no rows here. That is taken to have any column.
std::optional<Relation> system_relation(std::string_view schema, std::string_view name, const Context& context);

inline constexpr int64_t first_table_oid = 16384;

struct TableEntry {
  TablePtr table;
  int64_t oid = 0;
  std::string schema;
  std::string name;
};
std::vector<TableEntry> table_entries(const Catalog& warehouse);
/// By oid.
std::map<int64_t, std::string> schemas(std::span<const TableEntry> tables);

}  // namespace synopsis::core::postgres::catalog
