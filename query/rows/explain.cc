#include <cmath>

#include "engine/base/limits.h"
#include "engine/families/families.h"
#include "query/estimate/sample_join.h"
#include "query/rows/result.h"
#include "query/statements.h"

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

std::string summary(const Attempt& attempt, bool ratio) {
  if (!attempt.breakdown) return summary(attempt.estimate, ratio);
  return attempt.breakdown->groups.empty() ? "in one pass"
                                           : counted(attempt.breakdown->groups.size(), "group") + " in one pass";
}

std::string name_of(const Measure& measure) {
  static constexpr std::array<std::string_view, 8> kinds = {"rows", "distinct values", "jaccard", "containment",
                                                            "sum",  "average",         "minimum", "maximum"};
  std::vector<std::string> labels;
  for (const SetPtr& set : measure.sets) labels.push_back(set->label);
  for (size_t i = 0; measure.sets.empty() && i < measure.sources[0].join.tables.size(); ++i)
    labels.push_back(measure.sources[0].join.tables[i].label);
  return printable(fmt::format("{} of {}", kinds.at(static_cast<size_t>(measure.kind)), join(labels, ", ")));
}

class Explainer {
 public:
  Explainer(Reader& reader, const ChoiceOptions& options, Listing& out)
      : reader_(reader), options_(options), out_(out) {}

  void add(std::string item, std::string detail) { out_.rows.push_back({std::move(item), std::move(detail)}); }

  void list_candidates(const Answered& answered) {
    for (const Candidate& candidate : answered.decision.candidates) {
      const std::string_view name = family(candidate.attempt ? candidate.attempt->method : candidate.method).name;
      const bool ratio = answered.measure.sets.size() == 2;
      add("candidate",
          fmt::format("{}: {}", name, candidate.attempt ? summary(*candidate.attempt, ratio) : candidate.obstacle));
    }
  }

  void explain_join(const Measure& measure) {
    if (measure.kind != Measure::Kind::rows || measure.sources.empty() || measure.sources[0].join.tables.size() == 1)
      return;
    const Source& source = measure.sources[0];
    draw(source.join, 0, SIZE_MAX, 0);
    list_subjoins(source);
  }

 private:
  void draw(const JoinGraph& graph, size_t group, size_t parent, size_t depth) {
    std::vector<std::string> keys;
    for (const size_t table : graph.shape.groups[group]) {
      const std::string columns = join(graph.key_of(group, table), ", ");
      keys.push_back(graph.tables[table].label +
                     (graph.key_of(group, table).size() > 1 ? ".(" + columns + ")" : "." + columns));
    }
    add("join tree", std::string(2 * depth, ' ') + printable(join(keys, " = ")) +
                         (graph.partners[group].empty() ? "" : " in a set"));
    for (const size_t table : graph.shape.groups[group]) {
      for (const size_t below : table == parent ? std::vector<size_t>() : graph.shape.groups_of(table)) {
        if (below != group) draw(graph, below, table, depth + 1);
      }
    }
  }

  void list_subjoins(const Source& source) {
    std::vector<uint32_t> subsets = source.bound->connected_subsets();
    subsets.pop_back();  // The whole join.
    if (subsets.size() > limits::subjoins)
      add("note", fmt::format("only the first {} of {} sub-joins are shown", limits::subjoins, subsets.size()));
    subsets.resize(std::min(subsets.size(), limits::subjoins));
    for (const uint32_t subset : subsets) {
      auto made = make_graph(*source.bound, subset);
      const auto* part = std::get_if<JoinGraph>(&made);
      if (part == nullptr) continue;
      const auto decided = decide(reader_, {Measure::Kind::rows, {{source.bound, *part}}}, options_);
      const auto* decision = std::get_if<Decision>(&decided);
      if (decision == nullptr) continue;
      std::vector<std::string> labels;
      for (const Scan& table : part->tables) labels.push_back(table.label);
      add("sub-join", fmt::format("{}: {} ({})", printable(join(labels, ", ")), summary(decision->best.estimate, false),
                                  decision->method()));
    }
  }

  Reader& reader_;
  ChoiceOptions options_;
  Listing& out_;
};

}  // namespace

Result explain_query(const Snapshot& snapshot, Cache& cache, Budget& budget, const Plan& plan, double confidence) {
  const std::vector<Step> runs = steps_of(snapshot, cache, budget, plan, confidence).all;
  const Step step = runs.empty() ? Step() : runs[0];
  const PlanPtr own = plan_for(plan, step);
  Result out;
  out.listing = {listing_columns(StatementKind::explain), {}};
  Reader reader(snapshot, cache, budget, step.variables);
  reader.log.switch_on();
  ChoiceOptions options = ChoiceOptions::of(plan, confidence);
  Explainer explainer(reader, options, out.listing);
  options.try_all = true;
  Executor executor(reader, *own, options);
  ResultBuilder builder(*own, confidence);
  if (!runs.empty()) builder.add_run(reader, executor, *own, step);
  const Result first = builder.finish();
  const size_t count = !plan.for_each.empty() ? runs.size() : first.rows.rows.size();
  if (!first.answers.empty()) out.answers = {first.answers[0]};
  if (first.series) {
    const std::string each =
        out.answers.empty() ? "" : "; this is the first, " + printable(out.answers[0].each.value_or("NULL"));
    explainer.add("each", count == 0 ? "no answers" : counted(count, "answer") + each);
  }
  for (Answer& answer : out.answers) {
    answer.each.reset();
    explainer.add("method", answer.method);
    explainer.add("answer",
                  summary(Estimate{answer.estimate, answer.low, answer.high, answer.exact}, answer.fractional));
  }
  const std::vector<Answered>& measures = executor.answered();
  for (const Answered& answered : measures) {
    if (measures.size() > 1)
      explainer.add("measure", fmt::format("{}, by {}", name_of(answered.measure), answered.decision.method()));
    explainer.list_candidates(answered);
  }
  for (const std::string& read : reader.log.lines()) explainer.add("read", read);
  for (size_t i = 0; !first.rows.rows.empty() && i < first.rows.rows[0].notes.size(); ++i)
    explainer.add("note", first.rows.rows[0].notes[i]);
  if (!measures.empty()) explainer.explain_join(measures[0].measure);
  return out;
}

}  // namespace synopsis::core
