#include "query/local_backend.h"

#include "engine/sets/theta_format.h"
#include "engine/stats/intervals.h"
#include "query/bind/script.h"
#include "query/profile.h"
#include "query/rows/result.h"
#include "query/statements.h"
#include "query/subjoins/subjoins.h"
#include "storage/definitions.h"
#include "storage/partition_writes.h"

namespace synopsis::core {
namespace {

std::vector<std::string> names_of(std::span<const StoredPartition> partitions) {
  std::vector<std::string> names;
  for (const StoredPartition& partition : partitions) names.push_back(partition.name);
  return names;
}

BoundStatement bound(const Script& script, const Snapshot& snapshot, Cache& cache, const Budget& budget,
                     std::optional<std::span<const Value>> parameters, std::span<const std::string> search_path = {}) {
  return script.bind({snapshot.catalog(), SavedSets(snapshot, cache), budget, parameters, {}, search_path});
}

}  // namespace

void LocalBackend::execute(std::string_view statements, Execution execution,
                           const std::function<void(Result)>& receive) {
  const double confidence = execution.confidence;
  Budget& budget = execution.budget;
  check_confidence(confidence);
  for (Script script(statements); script.next();) {
    budget.check();
    Result result;
    if (changes_warehouse(script.kind())) {
      if (execution.read_only)
        fail(ErrorCode::denied, "this statement changes the warehouse, and here only reading is allowed");
      Transaction transaction(store_);
      result.message = apply_statement(
          transaction, cache_, budget,
          bound(script, transaction.before(), cache_, budget, execution.parameters, execution.search_path), confidence);
      transaction.commit();
    } else {
      const SnapshotPtr snapshot = store_.snapshot();
      const BoundStatement statement =
          bound(script, *snapshot, cache_, budget, execution.parameters, execution.search_path);
      if (statement.kind == StatementKind::query)
        result = run_query(*snapshot, cache_, budget, statement.plan, confidence);
      if (statement.kind == StatementKind::explain)
        result = explain_query(*snapshot, cache_, budget, statement.plan, confidence);
      if (statement.kind == StatementKind::describe)
        result.listing = core::describe(*snapshot, store_.format(), statement.name);
      if (statement.kind == StatementKind::show_tables) result.listing = show_tables(snapshot->catalog());
    }
    receive(std::move(result));
  }
}

Description LocalBackend::describe(std::string_view text, Budget budget) { return describe(text, budget, {}); }

Description LocalBackend::describe(std::string_view text, const Budget& budget,
                                   std::span<const std::string> search_path) {
  Script script(text);
  if (!script.next()) fail(ErrorCode::bad_input, "there is no statement to prepare");
  const BoundStatement statement = bound(script, *store_.snapshot(), cache_, budget, std::nullopt, search_path);
  if (script.next()) fail(ErrorCode::bad_input, "only one statement can be prepared at a time");
  return {statement.parameters,
          statement.kind == StatementKind::query ? statement.plan.columns() : std::vector<RowSet::Column>()};
}

JoinEstimates LocalBackend::estimate_joins(const JoinRequest& request, Budget budget) {
  return core::estimate_joins(*store_.snapshot(), cache_, budget, request);
}

BuildPlan LocalBackend::plan(const std::string& table, const TableOptions& options, bool for_writing) {
  if (for_writing) store_.require_writable();
  return make_plan(*store_.snapshot(), table, options);
}

RollInSummary LocalBackend::commit(const Delivery& delivery, const CommitOptions& options) {
  Transaction transaction(store_, options.dry_run);
  RollInSummary summary = store_delivery(transaction, delivery, options);
  summary.repeated ? transaction.confirm() : transaction.commit();
  return summary;
}

std::vector<StoredPartition> LocalBackend::selected(const Snapshot& snapshot, const Table& table,
                                                    const std::string& selector) {
  // A partition's exact name needs no quotes, whatever it looks like.
  if (auto named = snapshot.partition(table, selector)) return {std::move(*named)};
  const Found found = PartitionFinder(snapshot, cache_, table).find(bind_selector(selector), {}, true);
  if (!found.cut.empty()) {
    fail(ErrorCode::conflict, "{} takes in only part of partition {}, which cannot be split; select all of it, or none",
         shown(selector), shown(found.cut[0].partition->stored.name));
  }
  std::vector<StoredPartition> partitions;
  for (const PartitionPtr& each : found.whole) partitions.emplace_back(each->stored).synopses = *each->synopses;
  return partitions;
}

std::vector<std::string> LocalBackend::roll_out(const std::string& name, const RollOutOptions& options) {
  if (options.selector.empty() == (options.keep_last < 0))
    fail(ErrorCode::bad_input, "give either a selector or `keep_last`");
  Transaction transaction(store_, options.dry_run);
  const TablePtr table = transaction.catalog().table(name);
  const std::vector<StoredPartition> partitions = selected(
      transaction.before(), *table,
      options.keep_last < 0 ? options.selector
                            : fmt::format("before last {}", std::min<uint64_t>(options.keep_last, table->partitions)));
  remove_partitions(transaction, *table, partitions);
  if (!partitions.empty()) transaction.commit();
  return names_of(partitions);
}

RollInSummary LocalBackend::merge(const std::string& name, const std::string& selector, const std::string& into) {
  Transaction transaction(store_);
  const TablePtr table = transaction.catalog().table(name);
  const std::vector<StoredPartition> partitions = selected(transaction.before(), *table, selector);
  if (partitions.empty())
    fail(ErrorCode::not_found, "{} matches no partition of table {}, so there is nothing to merge", shown(selector),
         shown(table->name));
  RollInSummary summary = merge_partitions(transaction, *table, partitions, into);
  transaction.commit();
  return summary;
}

std::vector<TableInfo> LocalBackend::tables() {
  const SnapshotPtr snapshot = store_.snapshot();
  std::vector<TableInfo> all;
  for (const auto& [folded, table] : snapshot->catalog().tables) {
    all.push_back({table->name,
                   {},
                   table->partitions,
                   table->imported_partitions > 0 ? std::nullopt : std::optional(table->rows),
                   table->bytes});
    for (const ColumnInfo& column : table->columns) all.back().columns.push_back(column.name);
  }
  return all;
}

std::vector<PartitionInfo> LocalBackend::partitions(const std::string& name) {
  const SnapshotPtr snapshot = store_.snapshot();
  const TablePtr table = snapshot->catalog().table(name);
  std::vector<PartitionInfo> all;
  snapshot->scan_partitions(*table, "", "", [&](StoredPartition partition) {
    all.push_back({table->name, std::move(partition.name),
                   partition.imported ? std::nullopt : std::optional(partition.rows), partition.bytes,
                   partition.sampled_rows});
    if (partition.provenance)
      all.back().origins.assign(partition.provenance->origins.begin(), partition.provenance->origins.end());
    return true;
  });
  return all;
}

Profile LocalBackend::profile(const std::vector<std::string>& tables, Budget budget) {
  return core::profile(*store_.snapshot(), cache_, budget, tables);
}

std::string LocalBackend::export_theta(std::string_view expression, Budget budget) {
  Script script(expression);
  const SnapshotPtr snapshot = store_.snapshot();
  const bool is_query = script.next() && script.kind() == StatementKind::query;
  const Plan plan = is_query ? bound(script, *snapshot, cache_, budget, std::span<const Value>()).plan : Plan();
  if (!is_query || script.next() || !is_one_set(plan))
    fail(ErrorCode::bad_input, "only one set can be exported, such as visits[2026-12-*].user");
  Reader reader(*snapshot, cache_, budget);
  const SetValue value = evaluate_set(reader, plan, 0.95).value;
  if (value.kinds.size() != 1)
    fail(ErrorCode::bad_input, "a set of tuples cannot be exported: other engines have no matching hash for them");
  return write_theta(*value.set->sample, snapshot->catalog().seed);
}

RollInSummary LocalBackend::import_theta(const std::string& table, const std::string& column, std::string_view sketch,
                                         const ImportOptions& options) {
  HashSample sample = read_theta(sketch, seed());
  Transaction transaction(store_);
  RollInSummary summary = store_import(transaction, table, column, std::move(sample), options);
  transaction.commit();
  return summary;
}

Verification LocalBackend::verify() { return store_.verify(); }

std::vector<Metric> LocalBackend::stats() {
  const SnapshotPtr snapshot = store_.snapshot();
  double partitions = 0;
  double rows = 0;
  double bytes = 0;
  for (const auto& [folded, table] : snapshot->catalog().tables) {
    partitions += static_cast<double>(table->partitions);
    rows += static_cast<double>(table->rows);
    bytes += static_cast<double>(table->bytes);
  }
  return {{"synopsis_tables", "", static_cast<double>(snapshot->catalog().tables.size())},
          {"synopsis_partitions", "", partitions},
          {"synopsis_rows", "", rows},
          {"synopsis_synopsis_bytes", "", bytes},
          {"synopsis_disk_bytes", "", static_cast<double>(store_.disk_bytes())},
          {"synopsis_cache_bytes", "", static_cast<double>(cache_.bytes())}};
}

}  // namespace synopsis::core
