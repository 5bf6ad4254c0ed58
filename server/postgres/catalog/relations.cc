#include "server/postgres/catalog/relations.h"

#include <set>

#include "engine/base/text.h"
#include "query/plan/plan.h"
#include "server/postgres/types.h"

namespace synopsis::core::postgres::catalog {
namespace {

constexpr int64_t owner_oid = 10;
constexpr int64_t catalog_oid = 11;

Datum text(std::string_view value) { return Datum::of_text(std::string(value)); }
Datum integer(int64_t value) { return Datum::of_integer(value); }

/// A relation from a list such as "oid:i name kind=r live:b=true". A column is text unless `:i`, `:f` or `:b` follows
/// it, and has the value after `=` in every row. `add` gives the others' values in their order, as far as they are not
/// NULL.
class Builder {
 public:
  explicit Builder(std::string_view columns) {
    for (size_t start = 0; start < columns.size();) {
      const std::string_view each = columns.substr(start, columns.find(' ', start) - start);
      start += each.size() + 1;
      const size_t end = std::min(each.find_first_of(":="), each.size());
      const char letter = each.substr(end).starts_with(':') ? each[end + 1] : 't';
      const ValueType type = letter == 'i'   ? ValueType::integer
                             : letter == 'f' ? ValueType::real
                             : letter == 'b' ? ValueType::boolean
                                             : ValueType::text;
      out_.columns.push_back({std::string(each.substr(0, end)), column_type(type)});
      const size_t equals = each.find('=');
      fixed_.push_back(equals == std::string_view::npos ? Datum() : *convert(text(each.substr(equals + 1)), type));
    }
  }

  void add(const Row& values) {
    auto next = values.begin();
    for (Datum& cell : out_.rows.emplace_back(fixed_)) {
      if (cell.is_null() && next != values.end()) cell = *next++;
    }
  }
  Relation take() { return std::move(out_); }

 private:
  Relation out_;
  Row fixed_;
};

/// ADBC knows a type by the names of its functions.
std::string routine(const TypeInfo& type, std::string_view job) {
  return fmt::format(
      "{}{}{}", type.name,
      std::string_view("DTU").find(type.category) != std::string_view::npos || type.name == "numeric" ? "_" : "", job);
}

struct Facts {
  const Context& context;
  std::vector<TableEntry> tables = table_entries(context.warehouse);
  std::map<int64_t, std::string> all_schemas = schemas(tables);
  Datum database = text(context.database);
  Datum user = text(context.settings.get("session_authorization"));

  Datum oid_of(const std::string& schema) const {
    return integer(std::ranges::find_if(all_schemas, [&](const auto& each) { return each.second == schema; })->first);
  }
  template <typename Visit>
  void for_each_column(Visit visit) const {
    for (const TableEntry& entry : tables) {
      int64_t number = 0;
      for (const ColumnInfo& column : entry.table->columns)
        visit(entry, text(column.name), integer(++number), type_of(column_type(value_type(column))));
    }
  }
};

struct Definition {
  std::string_view schema;
  std::string_view name;
  std::string_view columns;
  void (*fill)(const Facts&, Builder&);
};

const std::array<Definition, 14> definitions = {{
    {"pg_catalog", "pg_namespace", "oid:i nspname nspowner:i=10 nspacl",
     [](const Facts& facts, Builder& out) {
       for (const auto& [oid, name] : facts.all_schemas) out.add({integer(oid), text(name)});
     }},
    {"pg_catalog", "pg_class",
     "oid:i relname relnamespace:i reltuples:f relnatts:i reltype:i=0 reloftype:i=0 relowner:i=10 relam:i=0 "
     "relfilenode:i=0 reltablespace:i=0 relpages:i=0 relallvisible:i=0 reltoastrelid:i=0 relhasindex:b=f "
     "relisshared:b=f "
     "relpersistence=p relkind=r relchecks:i=0 relhasrules:b=f relhastriggers:b=f relhassubclass:b=f "
     "relrowsecurity:b=f "
     "relforcerowsecurity:b=f relispopulated:b=t relreplident=d relispartition:b=f tableoid:i=1259 relacl reloptions "
     "relpartbound",
     [](const Facts& facts, Builder& out) {
       for (const TableEntry& entry : facts.tables) {
         out.add({integer(entry.oid), text(entry.name), facts.oid_of(entry.schema),
                  Datum::of_real(static_cast<double>(entry.table->rows)), integer(std::ssize(entry.table->columns))});
       }
     }},
    {"pg_catalog", "pg_attribute",
     "attrelid:i attname attnum:i atttypid:i attlen:i atttypmod:i=-1 attstattarget:i=-1 attndims:i=0 attstorage=p "
     "attcompression= attnotnull:b=f atthasdef:b=f atthasmissing:b=f attidentity= attgenerated= attisdropped:b=f "
     "attislocal:b=t attinhcount:i=0 attcollation:i=0 attacl attoptions attfdwoptions",
     [](const Facts& facts, Builder& out) {
       facts.for_each_column(
           [&](const TableEntry& entry, const Datum& name, const Datum& number, const TypeInfo& type) {
             out.add({integer(entry.oid), name, number, integer(type.oid), integer(type.bytes)});
           });
     }},
    {"pg_catalog", "pg_type",
     "oid:i typname typlen:i typcategory typinput typreceive typsend "
     "typnamespace:i=11 typowner:i=10 typtype=b typisdefined:b=t "
     "typdelim=, "
     "typrelid:i=0 typelem:i=0 typarray:i=0 typnotnull:b=f typbasetype:i=0 typtypmod:i=-1 typndims:i=0 "
     "typcollation:i=0 "
     "typstorage=p typdefault typacl",
     [](const Facts&, Builder& out) {
       for (const TypeInfo& type : known_types())
         out.add({integer(type.oid), text(type.name), integer(type.bytes), text({&type.category, 1}),
                  text(fmt::format("{}in", type.name)), text(routine(type, "recv")), text(routine(type, "send"))});
     }},
    {"pg_catalog", "pg_database",
     "oid:i=1 datname datdba:i=10 encoding:i=6 datlocprovider=c datistemplate:b=f datallowconn:b=t datconnlimit:i=-1 "
     "dattablespace:i=0 datcollate=C datctype=C daticulocale datacl",
     [](const Facts& facts, Builder& out) { out.add({facts.database}); }},
    {"pg_catalog", "pg_roles",
     "oid:i rolname rolsuper:b=f rolinherit:b=t rolcreaterole:b=f rolcreatedb:b=f rolcanlogin:b=t rolreplication:b=f "
     "rolconnlimit:i=-1 rolbypassrls:b=f rolvaliduntil rolconfig",
     [](const Facts& facts, Builder& out) {
       out.add({integer(owner_oid), facts.user});
     }},
    {"pg_catalog", "pg_user", "usename usesysid:i=10 usecreatedb:b=f usesuper:b=f",
     [](const Facts& facts, Builder& out) { out.add({facts.user}); }},
    {"pg_catalog", "pg_settings", "name setting unit short_desc context=user vartype=string source=session boot_val",
     [](const Facts& facts, Builder& out) {
       for (const auto& [name, value] : facts.context.settings.all())
         out.add({text(SessionSettings::spelled(name)), text(value)});
     }},
    {"pg_catalog", "pg_tables",
     "schemaname tablename tableowner tablespace hasindexes:b=f hasrules:b=f hastriggers:b=f rowsecurity:b=f",
     [](const Facts& facts, Builder& out) {
       for (const TableEntry& entry : facts.tables) out.add({text(entry.schema), text(entry.name), facts.user});
     }},
    {"pg_catalog", "pg_stat_user_tables", "relid:i schemaname relname n_live_tup:i",
     [](const Facts& facts, Builder& out) {
       for (const TableEntry& entry : facts.tables)
         out.add({integer(entry.oid), text(entry.schema), text(entry.name), integer(entry.table->rows)});
     }},
    {"information_schema", "information_schema_catalog_name", "catalog_name",
     [](const Facts& facts, Builder& out) { out.add({facts.database}); }},
    {"information_schema", "schemata", "catalog_name schema_name schema_owner",
     [](const Facts& facts, Builder& out) {
       for (const auto& [oid, name] : facts.all_schemas) out.add({facts.database, text(name), facts.user});
     }},
    {"information_schema", "tables",
     "table_catalog table_schema table_name table_type is_insertable_into=NO is_typed=NO",
     [](const Facts& facts, Builder& out) {
       for (const TableEntry& entry : facts.tables)
         out.add({facts.database, text(entry.schema), text(entry.name), text("BASE TABLE")});
     }},
    {"information_schema", "columns",
     "table_catalog table_schema table_name column_name ordinal_position:i column_default is_nullable=YES data_type "
     "udt_catalog udt_schema=pg_catalog udt_name character_maximum_length:i character_octet_length:i "
     "numeric_precision:i "
     "numeric_precision_radix:i numeric_scale:i datetime_precision:i collation_name domain_name is_identity=NO "
     "is_generated=NEVER is_updatable=NO",
     [](const Facts& facts, Builder& out) {
       facts.for_each_column(
           [&](const TableEntry& entry, const Datum& name, const Datum& number, const TypeInfo& type) {
             out.add({facts.database, text(entry.schema), text(entry.name), name, number, Datum(), text(type.sql_name),
                      facts.database, text(type.name)});
           });
     }},
}};

}  // namespace

std::vector<TableEntry> table_entries(const Catalog& warehouse) {
  std::vector<TableEntry> entries;
  for (const auto& [folded, table] : warehouse.tables) {
    const size_t dot = table->name.find('.');
    const bool qualified = dot != std::string::npos && dot > 0 && dot + 1 < table->name.size();
    entries.push_back({table, first_table_oid + static_cast<int64_t>(table->id),
                       qualified ? table->name.substr(0, dot) : "public",
                       qualified ? table->name.substr(dot + 1) : table->name});
  }
  return entries;
}

std::map<int64_t, std::string> schemas(std::span<const TableEntry> tables) {
  std::map<int64_t, std::string> all = {{catalog_oid, "pg_catalog"}, {2200, "public"}, {13000, "information_schema"}};
  std::set<std::string> names = {"pg_catalog", "public", "information_schema"};
  for (const TableEntry& entry : tables) {
    if (names.insert(entry.schema).second) all[entry.oid] = entry.schema;
  }
  return all;
}

std::optional<Relation> system_relation(std::string_view schema, std::string_view name, const Context& context) {
  for (const Definition& definition : definitions) {
    if (definition.name != name || definition.schema != (schema.empty() ? "pg_catalog" : schema)) continue;
    Builder builder(definition.columns);
    definition.fill({context}, builder);
    return builder.take();
  }
  return std::nullopt;
}

}  // namespace synopsis::core::postgres::catalog
