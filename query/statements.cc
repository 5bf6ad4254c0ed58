#include "query/statements.h"

#include "engine/families/families.h"
#include "query/choose/measures.h"
#include "query/plan/sizing.h"
#include "storage/definitions.h"
#include "storage/keys.h"
#include "storage/records.h"

namespace synopsis::core {
namespace {

/// An `auto` column may be given the type that its values were hashed as anyway.
bool can_become(const ColumnInfo& column, Type type) {
  const Kinds kinds = column.kinds & ~kind::unknown;
  if (type == column.type || type == column.effective_type()) return true;
  if (column.effective_type() != Type::automatic) return false;
  return kinds == 0 || (type == Type::integer && kinds == kind::integer) ||
         (type == Type::text && (kinds & ~kind::declared_text) == kind::text);
}

void declare(Transaction& transaction, Table table, const BoundStatement& statement) {
  std::set<std::string> seen;
  for (const ColumnDeclaration& declared : statement.columns) {
    if (!seen.insert(fold(declared.name)).second)
      fail(ErrorCode::bad_input, "column {} is declared twice", shown(declared.name));
    const ColumnInfo* known = find_column(table.columns, declared.name);
    ColumnInfo& column = known == nullptr ? table.columns.emplace_back(ColumnInfo{declared.name})
                                          : table.columns[known - table.columns.data()];
    if (declared.type && !can_become(column, *declared.type)) {
      fail(ErrorCode::conflict,
           "column {} is {}{}, and a column's type is fixed; roll the data into a new table to make it {}",
           shown(column.name), type_name(column.type),
           column.type == Type::automatic ? " and holds " + describe_kinds(column.kinds) : "",
           type_name(*declared.type));
    }
    column.type = declared.type.value_or(column.type);
    column.key |= declared.key;
    column.filter |= declared.filter;
    if (column.key && column.is_list())
      fail(ErrorCode::bad_input, "column {} is a list, and so cannot be a key; declare it as a filter",
           shown(column.name));
  }
  const Params& chosen = statement.plan.settings.params;
  table.params = overridden(table.params, chosen);
  if (chosen.sample_rows != 0 || chosen.sample_bytes != 0) table.params.sample_bytes = chosen.sample_bytes;
  table.stamp = transaction.next_stamp();
  if (table.id == 0) table.id = table.stamp;
  // A type must not break a filter that is tracked already.
  for (const auto& [key, track] : transaction.catalog().tracks) {
    for (const Need& need : track->needs) {
      if (!same_name(need.table, table.name)) continue;
      try {
        bind_types(need.spec.filter, [&](const std::string& name) {
          const ColumnInfo* column = find_column(table.columns, name);
          return column == nullptr ? Type::automatic : column->effective_type();
        });
      } catch (const Error& error) {
        fail(error.code(), "{}; that filter is tracked, so keep the type or untrack this first: {}", error.what(),
             printable(track->text));
      }
    }
  }
  transaction.put_table(std::move(table));
}

std::string create_table(Transaction& transaction, const BoundStatement& statement) {
  const Table table = table_for(transaction.before(), statement.name, {});
  if (table.id != 0 && statement.optional) return fmt::format("table {} exists already", shown(table.name));
  if (table.id != 0)
    fail(ErrorCode::conflict, "table {} exists already; use alter table, or drop it first", shown(table.name));
  declare(transaction, table, statement);
  return fmt::format("created table {}", shown(table.name));
}

std::string drop(Transaction& transaction, const BoundStatement& statement) {
  const Snapshot& before = transaction.before();
  const std::string saved_key = keys::saved_set(fold(statement.name));
  const bool wants_table = statement.kind == StatementKind::drop_table;
  const bool is_table = before.catalog().find_table(statement.name) != nullptr;
  const bool is_set = before.view().get(saved_key).has_value();
  if (!is_table && !is_set && statement.optional) return fmt::format("there is no {}", shown(statement.name));
  if (wants_table ? is_set : is_table) {
    fail(ErrorCode::bad_input, "{} is a {}; to remove it, write: drop {}{}", shown(statement.name),
         is_set ? "saved set" : "table", is_set ? "" : "table ", printable(quote_name(statement.name)));
  }
  if (wants_table) {
    const TablePtr table = before.catalog().table(statement.name);
    transaction.erase_table(*table);
    return fmt::format("dropped table {} and its {}", shown(table->name), counted(table->partitions, "partition"));
  }
  std::vector<std::string> names;
  for (const SavedSet& saved : is_set ? std::vector<SavedSet>() : before.saved_sets()) names.push_back(saved.name);
  if (!is_set)
    fail(ErrorCode::not_found, "there is no saved set {}{}", shown(statement.name), suggestion(statement.name, names));
  transaction.batch().erase(saved_key);
  return fmt::format("dropped the saved set {}", shown(statement.name));
}

Track require_track(const Plan& plan) {
  auto planned = plan_track(plan, plan.method);
  if (const auto* why = std::get_if<std::string>(&planned)) throw make_error(ErrorCode::bad_input, {}, *why);
  return std::move(std::get<Track>(planned));
}

std::string track(Transaction& transaction, const Plan& query) {
  constexpr size_t most_listed = 12;
  Track planned = require_track(query);
  std::string message = fmt::format("tracked; each later roll-in keeps {} synops{}s for this", planned.needs.size(),
                                    planned.needs.size() == 1 ? "i" : "e");
  std::set<std::string> filled;
  for (size_t i = 0; i < planned.needs.size(); ++i) {
    const Need& need = planned.needs[i];
    const TablePtr table = transaction.catalog().find_table(need.table);
    const Spec spec = resolve(need.spec, table ? table->params : Params());
    if (table && table->partitions > 0) filled.insert(table->name);
    if (i >= most_listed) continue;
    message +=
        fmt::format("\n  {}: {} ({}): {}", printable(table ? table->name : need.table), to_text(spec),
                    to_text(spec.params), spec.columns.empty() ? "one count" : family(spec.method).cost(spec.params));
  }
  if (planned.needs.size() > most_listed) message += fmt::format("\n  and {} more", planned.needs.size() - most_listed);
  for (const std::string& line : sizing_notes(query)) message += "\n" + line;
  if (!filled.empty())
    message += phrase("\npartitions that are in {} now gain nothing until they are rolled in again with `replace`",
                      some_of(std::vector(filled.begin(), filled.end())));
  transaction.put_track(std::move(planned));
  return message;
}

std::string untrack(Transaction& transaction, const Plan& query) {
  const Track wanted = require_track(query);
  std::vector<uint64_t> keys = {wanted.key};
  for (size_t method = 0; !query.method && method < families().size(); ++method) {
    const auto other = plan_track(query, static_cast<Method>(method));
    if (const auto* track = std::get_if<Track>(&other)) keys.push_back(track->key);
  }
  // An earlier release may have kept other synopses for the same words.
  for (const auto& [key, track] : transaction.catalog().tracks) {
    if (track->text == wanted.text) keys.push_back(key);
  }
  const size_t before = transaction.catalog().tracks.size();
  for (const uint64_t key : keys) transaction.erase_track(key);
  if (transaction.catalog().tracks.size() == before)
    fail(ErrorCode::not_found, "this query is not tracked; describe lists those that are");
  return "untracked; partitions keep the synopses that they have";
}

std::string save(Transaction& transaction, Cache& cache, Budget& budget, const BoundStatement& statement,
                 double confidence) {
  const Plan& query = statement.plan;
  if (!is_one_set(query)) {
    fail(ErrorCode::bad_input, "only a set can be saved, not a count of rows, a ratio or a series");
  }
  if (transaction.catalog().find_table(statement.name))
    fail(ErrorCode::conflict, "{} is a table; choose another name for the set", shown(statement.name));
  Reader reader(transaction.before(), cache, budget);
  const Attempt best = evaluate_set(reader, query, confidence);
  SavedSet saved = {statement.name, query.text, best.method, best.value.kinds, reader.selections.partitions(),
                    *best.value.set};
  if (saved.set.lineage.base || saved.set.given)
    saved.set.given = {{best.estimate.low, best.estimate.high}, confidence};
  const std::string key = keys::saved_set(fold(statement.name));
  const bool replaces = transaction.before().view().get(key).has_value();
  transaction.batch().put(key, encode(saved));
  std::string message = fmt::format("{} {}: {}{:.0f} values", replaces ? "replaced" : "saved", shown(statement.name),
                                    best.estimate.exact ? "" : "about ", best.estimate.value);
  for (const std::string& note : reader.selections.notes()) message += "; " + note;
  return message;
}

}  // namespace

std::string apply_statement(Transaction& transaction, Cache& cache, Budget& budget, const BoundStatement& statement,
                            double confidence) {
  using Kind = StatementKind;
  if (statement.kind == Kind::create_table) return create_table(transaction, statement);
  if (statement.kind == Kind::track) return track(transaction, statement.plan);
  if (statement.kind == Kind::untrack) return untrack(transaction, statement.plan);
  if (statement.kind == Kind::save) return save(transaction, cache, budget, statement, confidence);
  if (statement.kind != Kind::alter_table) return drop(transaction, statement);
  const TablePtr table = transaction.catalog().table(statement.name);
  declare(transaction, *table, statement);
  return fmt::format("altered table {} for later roll-ins", shown(table->name));
}

bool is_one_set(const Plan& plan) {
  const Measure* measure = plan.only_measure();
  return measure != nullptr && measure->kind == Measure::Kind::distinct && measure->sets.size() == 1 &&
         plan.for_each.empty();
}

Attempt evaluate_set(Reader& reader, const Plan& plan, double confidence) {
  for (const Scan& table : plan.scans) reader.selections.of(table);
  auto decided = MeasureEstimator(reader, ChoiceOptions::of(plan, confidence)).decide_set(*plan.only_measure());
  if (const auto* obstacle = std::get_if<Obstacle>(&decided)) refuse(*obstacle, plan, reader.catalog);
  return std::move(std::get<Decision>(decided).best);
}

std::vector<std::string> listing_columns(StatementKind kind) {
  if (kind == StatementKind::show_tables) return {"name"};
  if (kind == StatementKind::describe) return {"kind", "table", "name", "detail"};
  if (kind == StatementKind::explain) return {"item", "detail"};
  return {};
}

Listing show_tables(const Catalog& catalog) {
  Listing out = {listing_columns(StatementKind::show_tables), {}};
  for (const auto& [folded, table] : catalog.tables) out.rows.push_back({table->name});
  return out;
}

Listing describe(const Snapshot& snapshot, int64_t format, const std::string& name) {
  const Catalog& catalog = snapshot.catalog();
  const TablePtr only = name.empty() ? nullptr : catalog.table(name);
  Listing out = {listing_columns(StatementKind::describe), {}};
  const Listing::Cell nothing;
  if (!only)
    out.rows.push_back({"warehouse", nothing, nothing, fmt::format("seed {}, format {}", catalog.seed, format)});
  for (const auto& [folded, table] : catalog.tables) {
    if (only && table != only) continue;
    out.rows.push_back(
        {"table", table->name, table->name,
         fmt::format("{}, {}{}{}; {}", counted(table->partitions, "partition"),
                     table->imported_partitions > 0 ? "at least " : "", counted(table->rows, "row"),
                     table->time_zone.empty() ? "" : ", time zone " + table->time_zone, to_text(table->params))});
    for (const ColumnInfo& column : table->columns) {
      const std::string holds =
          column.type == Type::automatic && column.kinds != 0 ? "; holds " + describe_kinds(column.kinds) : "";
      out.rows.push_back({"column", table->name, column.name,
                          fmt::format("{}{}{}{}", type_name(column.effective_type()), column.key ? " key" : "",
                                      column.filter ? " filter" : "", holds)});
    }
  }
  for (const auto& [key, tracked] : catalog.tracks) {
    const auto on_table = [&](const Need& need) { return same_name(need.table, name); };
    if (!only || std::any_of(tracked->needs.begin(), tracked->needs.end(), on_table))
      out.rows.push_back({"tracked", nothing, nothing, tracked->text});
  }
  for (const SavedSet& saved : only ? std::vector<SavedSet>() : snapshot.saved_sets()) {
    out.rows.push_back({"saved", nothing, saved.name,
                        fmt::format("{}{:.0f} values: {}", saved.set.bounds.distinct.single() ? "" : "about ",
                                    saved.set.distinct.value, saved.text)});
  }
  return out;
}

}  // namespace synopsis::core
