#include "query/subjoins/subjoins.h"

#include <cmath>

#include "engine/base/limits.h"
#include "engine/families/sample/estimators/join_levels.h"
#include "engine/stats/intervals.h"
#include "query/choose/caveats.h"
#include "query/choose/measures.h"
#include "query/subjoins/readable_join.h"
#include "query/subjoins/shared_samples.h"

namespace synopsis::core {
namespace {

using Clock = std::chrono::steady_clock;
using Size = JoinEstimates::Join;

/// No plan turns on a smaller error, so a sampled total whose interval reaches no further stands as it is.
constexpr double precise_reach = 0.2;

struct Sizes {
  std::vector<Size> joins;
  bool complete = true;
  std::vector<std::vector<double>> condition_highs{};
};
Cache::Shelf<Sizes> known_sizes;

class Subjoins {
 public:
  Subjoins(Reader& reader, std::shared_ptr<const BoundJoin> join, double confidence)
      : reader_(reader), join_(std::move(join)), confidence_(confidence), samples_(reader, *join_) {}

  /// After all its connected subsets.
  Size estimate(uint32_t tables) {
    reader_.budget.check();
    Size size;
    try {
      size = of_subset(tables);
    } catch (const Error& error) {
      // A condition may fail on some cell, as by a division by zero.
      if (error.code() != ErrorCode::bad_input) throw;
      size.obstacle = error.cause();
    }
    size.tables = tables;
    if (size.obstacle.empty()) sizes_[tables] = size;
    return size;
  }

  /// For one of a table's conditions alone, after the table itself.
  double high_of(size_t table, const ExprPtr& condition) {
    const Scan& scan = join_->tables[table];
    const Size* own = known(1U << table);
    if (own != nullptr && scan.conditions == Exprs{condition}) return own->high;
    const auto rows = static_cast<double>(scan.table->rows);
    const std::optional<PassingRows> passing = own == nullptr ? std::nullopt : samples_.rows_under(scan, condition);
    if (!passing) return rows;
    return passing->total.exact ? passing->total.value : std::min(passing->total.interval(confidence_).high, rows);
  }

 private:
  Measure rows_of(JoinGraph graph) const { return {Measure::Kind::rows, {{join_, std::move(graph)}}}; }

  /// As a query would, with all methods.
  Size in_full(const Measure& measure) {
    MeasureEstimator estimator(reader_, {confidence_});
    const std::optional<Breakdown> size = estimator.estimate(measure);
    if (!size) return {.obstacle = worded(estimator.obstacle().cause)};
    const Cell& cell = size->elsewhere;
    const double rows = std::max(cell.value.number(), 0.0);
    return {0, rows, std::clamp(cell.range().low, 0.0, rows), std::max(cell.range().high, rows), cell.exact()};
  }

  const Size* known(uint32_t tables) const {
    const auto found = sizes_.find(tables);
    return found == sizes_.end() ? nullptr : &found->second;
  }

  /// Each table's conditions are taken as independent of the key.
  double model_of_pair(uint32_t tables, const JoinGraph& graph) {
    const Size plain = in_full(rows_of(graph.plain_group(0)));
    double size = plain.obstacle.empty() ? plain.estimate : NAN;
    for (const Scan& table : graph.tables) {
      const Size* own = known(tables & -tables);
      size *= own == nullptr ? NAN : own->estimate / static_cast<double>(table.table->rows);
      tables &= tables - 1;
    }
    return size;
  }

  /// Two tables at the edge of the join are taken as independent, given the rest. It is the geometric mean over all
  /// such.
  double model_from_parts(uint32_t tables) const {
    double logarithms = 0;
    double count = 0;
    for (uint32_t first = tables; first != 0; first &= first - 1) {
      for (uint32_t second = first & (first - 1); second != 0; second &= second - 1) {
        const Size* a = known(tables & ~(first & -first));
        const Size* b = known(tables & ~(second & -second));
        const Size* rest = known(tables & ~(first & -first) & ~(second & -second));
        if (a == nullptr || b == nullptr || rest == nullptr || rest->estimate <= 0) continue;
        logarithms += std::log(a->estimate * b->estimate / rest->estimate);
        count += 1;
      }
    }
    return std::exp(logarithms / count);
  }

  /// From its parts without one table.
  double most_rows(uint32_t tables) const {
    double most = unbounded;
    for (uint32_t left = tables; left != 0; left &= left - 1) {
      const Size* one = known(left & -left);
      const Size* rest = known(tables & ~(left & -left));
      if (one == nullptr || rest == nullptr) continue;
      if ((one->exact && one->estimate == 0) || (rest->exact && rest->estimate == 0)) return 0;
      if (one->exact && rest->exact) most = std::min(most, one->estimate * rest->estimate);
    }
    return most;
  }

  Size of_subset(uint32_t tables) {
    auto made = make_graph(*join_, tables);
    if (auto* why = std::get_if<std::string>(&made)) return {.obstacle = worded(*why)};
    const Measure measure = rows_of(std::move(std::get<JoinGraph>(made)));
    const JoinGraph& graph = measure.sources[0].join;
    const bool alone = graph.tables.size() == 1;
    if ((alone && !graph.has_filters()) || !caveats_of(measure).voiding.empty()) return in_full(measure);
    const double most = most_rows(tables);
    if (most == 0) return {.exact = true};
    std::optional<Total> total = samples_.total(tables, graph);
    if (!total) return in_full(measure);
    if (total->exact) return {0, total->value, total->value, total->value, true};
    total->ceiling = alone ? static_cast<double>(graph.tables[0].table->rows) : most;
    const Range interval = total->interval(confidence_);
    double size = total->value;
    if (interval.high > (1 + precise_reach) * size || interval.low < (1 - precise_reach) * size) {
      if (alone || (graph.tables.size() == 2 && !graph.has_filters())) return in_full(measure);
      size = shrink_total(*total, graph.tables.size() == 2 ? model_of_pair(tables, graph) : model_from_parts(tables));
    }
    size = std::clamp(size, 0.0, total->ceiling);
    return {0, size, std::min(interval.low, size), std::max(std::min(interval.high, total->ceiling), size), false};
  }

  Reader& reader_;
  std::shared_ptr<const BoundJoin> join_;
  double confidence_;
  SharedSamples samples_;
  std::map<uint32_t, Size> sizes_;
};

uint64_t fingerprint(const ReadableJoin& readable, double confidence) {
  ByteWriter out;
  out.varint(std::bit_cast<uint64_t>(confidence));
  out.varint(readable.tables);
  for (const Scan& table : readable.join->tables) {
    out.varint(table.table ? table.table->stamp : 0);
    out.varint(table.table ? table.table->id : 0);
  }
  for (const Exprs& conditions : readable.conditions) {
    out.varint(conditions.size());
    for (const ExprPtr& condition : conditions) write_fingerprint(*(condition ? condition : make_boolean(true)), out);
  }
  for (const std::vector<TableColumn>& columns : readable.join->classes) {
    out.varint(columns.size());
    for (const TableColumn& column : columns) out.varint(column.table), out.text(column.name);
  }
  return murmur3(out.take(), 0);
}

Sizes estimate_all(Reader& reader, const ReadableJoin& readable, double confidence, Clock::time_point deadline) {
  Subjoins subjoins(reader, readable.join, confidence);
  Sizes out;
  out.condition_highs.resize(readable.conditions.size());
  std::vector<uint32_t> level;
  for (uint32_t left = readable.tables; left != 0; left &= left - 1) level.push_back(left & -left);
  for (size_t size = 1; !level.empty(); ++size, level = readable.join->one_table_more(level)) {
    // Joins of one size compete with each other, so none is begun unless there is room for all.
    if (size > limits::join_tables || out.joins.size() + level.size() > limits::request_joins)
      return out.complete = false, out;
    for (const uint32_t tables : level) {
      if (Clock::now() >= deadline) return out.complete = false, out;
      out.joins.push_back(subjoins.estimate(tables));
      if (size > 1) continue;
      const size_t table = std::countr_zero(tables);
      for (const ExprPtr& condition : readable.conditions[table])
        out.condition_highs[table].push_back(condition ? subjoins.high_of(table, condition) : unbounded);
    }
  }
  return out;
}

}  // namespace

JoinEstimates estimate_joins(const Snapshot& snapshot, Cache& cache, Budget& budget, const JoinRequest& request) {
  const Clock::time_point deadline = request.time.count() > 0 ? Clock::now() + request.time : Clock::time_point::max();
  check_confidence(request.confidence);
  Reader reader(snapshot, cache, budget);
  reader.selections.read_in(Detail::rolled_up);
  const SavedSets saved_sets(snapshot, cache);
  JoinEstimates out;
  const ReadableJoin readable =
      find_readable_join(request, {snapshot.catalog(), saved_sets, budget, std::span<const Value>()}, reader, out);
  const Cache::Key<Sizes> key = known_sizes.key(fingerprint(readable, request.confidence));
  std::shared_ptr<const Sizes> sizes = cache.find(key);
  if (!sizes) {
    sizes = std::make_shared<Sizes>(estimate_all(reader, readable, request.confidence, deadline));
    if (sizes->complete || Clock::now() < deadline) cache.insert(key, sizes, sizes->joins.size() * sizeof(Size));
  }
  for (size_t i = 0; i < out.tables.size(); ++i) {
    out.tables[i].condition_highs = sizes->condition_highs[i];
    out.tables[i].condition_highs.resize(readable.conditions[i].size(), unbounded);
  }
  out.joins = sizes->joins;
  out.complete = sizes->complete;
  return out;
}

}  // namespace synopsis::core
