#include <cmath>

#include "engine/base/limits.h"
#include "engine/families/families.h"
#include "query/answer/planner.h"
#include "storage/definitions.h"

namespace synopsis::core {
namespace {

std::string summary(const Estimate& estimate, bool ratio) {
  const auto number = [&](double value) {
    return std::isnan(value) ? "null" : ratio ? fmt::format("{:.4g}", value) : fmt::format("{:.0f}", value);
  };
  if (estimate.exact) return number(estimate.value) + ", exact";
  const std::string error =
      estimate.value > 0 ? fmt::format(", expected error {:.2g}%", 100 * estimate.relative_error()) : "";
  return fmt::format("{} in [{}, {}]{}", number(estimate.value), number(estimate.low), number(estimate.high), error);
}

std::string label_of(const TableRef& table) { return table.alias.empty() ? table.table : table.alias; }

class Explainer {
 public:
  Explainer(const Snapshot& snapshot, Cache& cache, Budget& budget, Query query, double confidence)
      : snapshot_(snapshot), reader_(snapshot, cache, budget), query_(std::move(query)), confidence_(confidence) {}

  Result explain() {
    out_.listing.columns = {"item", "detail"};
    if (!pick_first_of_series()) return std::move(out_);
    reader_.record_reads();
    const Decision decision = decide(reader_, query_, {.confidence = confidence_, .try_all = true});
    const Answer& answer = out_.answers.emplace_back(to_answer(reader_, query_, decision, confidence_));
    add("method", answer.method);
    add("answer", summary(decision.best.estimate, answer.ratio));
    for (const Candidate& candidate : decision.candidates) {
      const std::string_view name = family(candidate.attempt ? candidate.attempt->method : candidate.method).name;
      add("candidate",
          fmt::format("{}: {}", name,
                      candidate.attempt ? summary(candidate.attempt->estimate, answer.ratio) : candidate.obstacle));
    }
    for (const std::string& read : reader_.reads()) add("read", read);
    for (const std::string& note : answer.notes) add("note", note);
    if (query_.kind == Query::Kind::join_size && query_.join.tables.size() > 1) explain_join();
    return std::move(out_);
  }

 private:
  void add(std::string item, std::string detail) { out_.listing.rows.push_back({std::move(item), std::move(detail)}); }

  /// False if the series is empty.
  bool pick_first_of_series() {
    Reader scout(snapshot_, reader_.cache(), reader_.budget());
    bool complete = true;
    const std::vector<std::string> partitions = each_partition(scout, query_);
    const auto groups = each_group(scout, query_, complete);
    if (!query_.for_each && !query_.group_by) return true;
    const size_t count = partitions.size() + groups.size();
    add("each", count == 0 ? "no answers"
                           : fmt::format("{}; this is the first, {}", counted(count, "answer"),
                                         groups.empty() ? partitions[0] : groups[0].first.value_or("NULL")));
    if (query_.for_each && count > 0) reader_.bind({query_.for_each->variable, partitions[0]});
    if (!groups.empty()) query_ = with_condition(query_, groups[0].second);
    return count > 0;
  }

  void draw(const JoinGraph& graph, size_t group, size_t parent, size_t depth) {
    std::vector<std::string> keys;
    for (size_t i = 0; i < graph.columns[group].size(); ++i) {
      const std::string columns = join(graph.columns[group][i], ", ");
      keys.push_back(label_of(graph.tables[graph.shape.groups[group][i]]) +
                     (graph.columns[group][i].size() > 1 ? ".(" + columns + ")" : "." + columns));
    }
    add("join tree",
        std::string(2 * depth, ' ') + join(keys, " = ") + (graph.partners[group].empty() ? "" : " in a set"));
    for (const size_t table : graph.shape.groups[group]) {
      for (const size_t below : table == parent ? std::vector<size_t>() : graph.shape.groups_of(table)) {
        if (below != group) draw(graph, below, table, depth + 1);
      }
    }
  }

  void list_subjoins(const BoundJoin& bound) {
    std::vector<uint32_t> subsets = bound.connected_subsets();
    subsets.pop_back();  // The whole join.
    if (subsets.size() > limits::subjoins)
      add("note", fmt::format("only the first {} of {} sub-joins are shown", limits::subjoins, subsets.size()));
    subsets.resize(std::min(subsets.size(), limits::subjoins));
    for (const uint32_t subset : subsets) {
      const std::optional<JoinGraph> part = acyclic_graph(bound, subset);
      if (!part) continue;
      std::vector<std::string> labels;
      for (const TableRef& table : part->tables) labels.push_back(label_of(table));
      try {
        const Attempt best = decide_join(reader_, query_, *part, {confidence_}).best;
        add("sub-join",
            fmt::format("{}: {} ({})", join(labels, ", "), summary(best.estimate, false), family(best.method).name));
      } catch (const Error& error) {
        if (error.code() != ErrorCode::unanswerable) throw;
      }
    }
  }

  /// A sample that was cut before some keys became hot holds those by hash only.
  void advise_on_hot_keys(const JoinGraph& graph, size_t group) {
    std::vector<std::vector<const KeyColumn*>> columns;
    std::vector<FrequentKey> frequent;
    for (size_t i = 0; i < graph.columns[group].size(); ++i) {
      const SelectionPtr selection = reader_.select(graph.tables[graph.shape.groups[group][i]]);
      std::vector<FrequentKey> own;
      std::vector<const KeyColumn*>& thinned = columns.emplace_back();
      for (const SampledTable::Part& part : reader_.samples(*selection, {}, graph.columns[group][i]).parts) {
        const KeyColumn* column = part.sample->data().key(graph.columns[group][i][0]);
        for (const FrequentKey& key : part.sample->frequent_keys(*column)) own.push_back(key);
        if (!part.sample->data().whole()) thinned.push_back(column);
      }
      own = most_frequent(std::move(own));
      std::copy_if(own.begin(), own.begin() + std::min<size_t>(own.size(), 32), std::back_inserter(frequent),
                   [](const FrequentKey& key) { return key.rows >= 2 * least_hot_rows; });
    }
    for (size_t i = 0; i < columns.size(); ++i) {
      const auto unknown = [&](const FrequentKey& key) {
        return std::any_of(columns[i].begin(), columns[i].end(),
                           [&](const KeyColumn* column) { return column->find_hot(key.key) == nullptr; });
      };
      const std::string& table = graph.tables[graph.shape.groups[group][i]].table;
      const size_t count = std::count_if(frequent.begin(), frequent.end(), unknown);
      if (count * 4 <= frequent.size() || !advised_.insert(fold(table)).second) continue;
      add("advice", phrase("{} was rolled in before {} of this join's hottest keys were known; rolling it in "
                           "again with `replace` would sharpen the sample",
                           table, count));
    }
  }

  void explain_join() {
    const BoundJoin bound(query_.join, snapshot_.catalog());
    const JoinGraph graph = make_graph(bound);
    draw(graph, 0, SIZE_MAX, 0);
    list_subjoins(bound);
    try {
      for (size_t group = 0; group < graph.columns.size(); ++group) advise_on_hot_keys(graph, group);
    } catch (const Missing&) {  // There is no sample to sharpen.
    }
  }

  const Snapshot& snapshot_;
  Reader reader_;
  Query query_;
  double confidence_;
  Result out_;
  std::set<std::string> advised_;
};

}  // namespace

Result explain_query(const Snapshot& snapshot, Cache& cache, Budget& budget, const Query& query, double confidence) {
  return Explainer(snapshot, cache, budget, query, confidence).explain();
}

}  // namespace synopsis::core
