#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/schema/names.h"
#include "load/copy_input.h"
#include "load/source_table.h"

namespace synopsis::core {
namespace {

/// A table that the search path finds goes by its name alone. A domain goes by the type under it.
constexpr const char* columns_query = R"(
SELECT c.oid, CASE WHEN pg_catalog.pg_table_is_visible(c.oid) THEN c.relname::text ELSE n.nspname || '.' || c.relname END,
       n.nspname, c.relname, a.attname, b.typname, b.typcategory,
       pg_catalog.has_schema_privilege(n.oid, 'USAGE') AND pg_catalog.has_column_privilege(c.oid, a.attnum, 'SELECT'),
       EXISTS (SELECT FROM pg_catalog.pg_constraint k WHERE k.contype = 'f' AND
               (k.conrelid = c.oid AND a.attnum = ANY (k.conkey) OR k.confrelid = c.oid AND a.attnum = ANY (k.confkey))),
       EXISTS (SELECT FROM pg_catalog.pg_constraint k WHERE k.contype = 'p' AND k.conrelid = c.oid AND k.conkey = ARRAY[a.attnum])
FROM pg_catalog.pg_class c
JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
JOIN pg_catalog.pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
JOIN pg_catalog.pg_type t ON t.oid = a.atttypid
JOIN pg_catalog.pg_type b ON b.oid = CASE WHEN t.typtype = 'd' THEN t.typbasetype ELSE t.oid END
WHERE c.relkind IN ('r', 'p', 'm') AND NOT c.relispartition AND c.relispopulated AND c.relpersistence <> 't'
  AND n.nspname <> 'information_schema' AND n.nspname !~ '^pg_'
ORDER BY 2, 1, a.attnum)";
enum Field { oid, table_name, schema_name, relation_name, column_name, type_name, category, readable, joins, primary };

constexpr const char* foreign_keys_query = R"(
SELECT k.conrelid, a.attname, k.confrelid, b.attname
FROM pg_catalog.pg_constraint k
JOIN pg_catalog.pg_attribute a ON a.attrelid = k.conrelid AND a.attnum = k.conkey[1]
JOIN pg_catalog.pg_attribute b ON b.attrelid = k.confrelid AND b.attnum = k.confkey[1]
WHERE k.contype = 'f' AND pg_catalog.cardinality(k.conkey) = 1)";

using Row = std::vector<std::string>;

Type type_of(const Row& row) {
  const std::string& name = row[type_name];
  if (row[category] == "A") return Type::list;
  if (is_among(name, "int2 int4 int8 oid ")) return Type::integer;
  if (is_among(name, "float4 float8 numeric money interval ")) return Type::real;
  if (is_among(name, "timestamp timestamptz ")) return Type::timestamp;
  if (name == "citext") return Type::citext;
  if (name == "date") return Type::date;
  if (name == "bool") return Type::boolean;
  return row[category] == "S" || row[category] == "E" || name == "uuid" ? Type::text : Type::automatic;
}

/// So that its text is that of the same value in a file.
std::string selected(const Row& row) {
  std::string column = enclose(row[column_name], '"');
  if (row[category] == "A") return fmt::format("pg_catalog.to_json({})", column);
  if (row[type_name] == "bpchar") return column + "::text";
  if (row[type_name] == "numeric") return fmt::format("pg_catalog.trim_scale({})", column);
  if (row[type_name] == "interval") return fmt::format("pg_catalog.date_part('epoch', {})", column);
  if (row[type_name] == "money") return column + "::numeric";
  // These may be very large, and are only counted.
  if (is_among(row[type_name], "bytea json jsonb xml tsvector "))
    return fmt::format("pg_catalog.md5({}::text)", column);
  return column;
}

void add_table(const std::shared_ptr<PostgresConnection>& connection, std::span<const Row> columns, Sources& out) {
  SourceTable table = {columns[0][table_name]};
  Schema schema;
  std::vector<std::string> expressions;
  for (const Row& row : columns) {
    if (row[readable] != "t") continue;
    const Type type = type_of(row);
    table.catalog[fold(row[column_name])] = {type, type == Type::automatic && !is_among(row[type_name], "time timetz "),
                                             row[joins] == "t", row[primary] == "t"};
    if (type == Type::list) schema.lists.insert(schema.names.size());
    schema.names.push_back(row[column_name]);
    expressions.push_back(selected(row));
  }
  if (schema.names.size() < columns.size())
    out.notes.push_back(fmt::format("this role may not read {} table {}",
                                    schema.names.empty() ? "the" : "all columns of", shown(table.name)));
  if (schema.names.empty()) return;
  const std::string relation = enclose(columns[0][schema_name], '"') + "." + enclose(columns[0][relation_name], '"');
  const auto open = [connection, schema, query = fmt::format("SELECT {} FROM {}", join(expressions, ", "), relation),
                     name = "table " + printable(relation)](const ColumnRules&, std::function<void()> waiting) {
    return open_copy(connection, query, schema, name, std::move(waiting));
  };
  table.files.push_back(
      {{connection->database(), relation, 0, open, true}, "postgresql:" + connection->database() + "/" + relation});
  out.tables.push_back(std::move(table));
}

}  // namespace

bool is_postgres_address(std::string_view source) {
  return source.starts_with("postgresql://") || source.starts_with("postgres://");
}

void find_postgres_tables(const std::string& address, const std::function<void()>& waiting, Sources& out) {
  const auto connection = std::make_shared<PostgresConnection>(address, waiting);
  const std::vector<Row> rows = connection->query(columns_query, waiting);
  std::map<std::string, std::string> names;
  const size_t before = out.tables.size();
  for (auto first = rows.begin(); first != rows.end();) {
    const auto last = std::find_if(first, rows.end(), [&](const Row& row) { return row[oid] != (*first)[oid]; });
    names[(*first)[oid]] = (*first)[table_name];
    add_table(connection, {first, last}, out);
    first = last;
  }
  if (out.tables.size() == before)
    fail_at({connection->name()}, ErrorCode::not_found, "there is no table that this role may read");
  for (const Row& row : connection->query(foreign_keys_query, waiting)) {
    if (names.contains(row[0]) && names.contains(row[2]))
      out.foreign_keys.push_back({names[row[0]], row[1], names[row[2]], row[3]});
  }
}

}  // namespace synopsis::core
