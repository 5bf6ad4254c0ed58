#include "query/answer/planner.h"

#include <cmath>

#include "engine/families/families.h"

namespace synopsis::core {
namespace {

struct Row {
  Method method;
  Estimator estimate;
};

/// Cheapest first, since an exact answer ends the search.
constexpr std::array<Row, 7> estimators = {{
    {Method::akmv, by_akmv},
    {Method::pairs, by_pairs},
    {Method::count_sketch, by_count_sketch},
    {Method::sample, by_sample},
    {Method::two_level, by_two_level},
    {Method::jd, by_jd},
    {Method::linear_jd, by_linear_jd},
}};

/// The declarations that would let the sample answer, as statements.
class Declarations {
 public:
  explicit Declarations(const Catalog& catalog) : catalog_(catalog) {}

  void add(const TableRef& reference, std::span<const std::string> keys) {
    const TablePtr table = catalog_.table(reference.table);
    for (const std::string& name : keys) {
      if (const ColumnInfo& column = require_column(*table, name); !column.key)
        roles_[table->name][column.name].insert("key");
    }
    for (const std::string& name : columns_of(reference.filter)) {
      if (const ColumnInfo& column = require_column(*table, name); !column.filter)
        roles_[table->name][column.name].insert("filter");
    }
  }

  std::string text() const {
    std::string out;
    for (const auto& [table, columns] : roles_) {
      std::vector<std::string> parts;
      for (const auto& [name, roles] : columns)
        parts.push_back(quote_name(name) + " " + join(std::vector(roles.rbegin(), roles.rend()), " "));
      out += "\n  " + printable(fmt::format("alter table {} ({});", quote_name(table), join(parts, ", ")));
    }
    return out;
  }

 private:
  const Catalog& catalog_;
  std::map<std::string, std::map<std::string, std::set<std::string>>> roles_;
};

std::string way_out(const Question& question) {
  const Catalog& catalog = question.reader.catalog();
  const Query& query = question.query;
  Declarations declarations(catalog);
  bool by_sample = !query.method || query.method == Method::sample;
  if (const JoinGraph* join = question.join) {
    for (const TableRef& table : join->tables) declarations.add(table, {});
    for (size_t g = 0; g < join->columns.size(); ++g) {
      for (size_t i = 0; i < join->columns[g].size(); ++i)
        declarations.add(join->tables[join->shape.groups[g][i]], join->columns[g][i]);
    }
  }
  const auto declare = [&](const SetExpr::Columns& leaf) {
    by_sample &= leaf.names.size() == 1;
    if (!leaf.table.filter.empty() || query.method) declarations.add(leaf.table, leaf.names);
  };
  for (const SetExprPtr& set : query.sets)
    visit_leaves(*set, catalog, {.columns = declare, .projected = [&](const ProjectedJoin&) { by_sample = false; }});
  std::string track;
  try {
    const Track wanted = plan_track(query, query.method, catalog);
    const auto plain = [](const Need& need) {
      return need.spec.method == Method::akmv && need.spec.columns.size() == 1 && need.spec.filter.empty();
    };
    std::string text = wanted.text;
    std::replace_if(text.begin(), text.end(), is_space, ' ');
    const bool tracked = catalog.tracks.contains(wanted.key);
    by_sample &= !tracked || query.method == Method::sample;
    if (!tracked && !std::all_of(wanted.needs.begin(), wanted.needs.end(), plain))
      track = "\n  " + printable(text) + ";";
  } catch (const Error&) {  // It is not a query that can be tracked.
  }
  const std::string declared = by_sample ? declarations.text() : "";
  if (track.empty() && declared.empty())
    return marked("leave them out of the selector, or roll them in again with `replace`");
  return phrase(
      "run this, and roll them in again with `replace`:{}{}", track,
      track.empty() || declared.empty() ? declared : "\nor, to ask anything of these columns later:" + declared);
}

bool better(const Estimate& a, const Estimate& b) {
  return a.exact ? !b.exact : a.relative_error() < b.relative_error();
}

Decision choose(Question question, const PlanOptions& options) {
  const std::optional<Method> forced = question.query.method;
  question.forced = forced.has_value();
  Decision decision;
  std::optional<Error> refusal;
  std::optional<std::pair<size_t, std::string>> missing;
  for (const auto& [method, estimate] : estimators) {
    if ((forced && method != *forced) || (question.answered && decision.best.estimate.exact && !options.try_all))
      continue;
    Candidate candidate{method};
    question.reader.budget().release_all();
    try {
      candidate.attempt = estimate(question);
      if (!candidate.attempt || (options.needs_set && !candidate.attempt->value.set)) continue;
      if (!std::exchange(question.answered, true) || better(candidate.attempt->estimate, decision.best.estimate))
        decision.best = *candidate.attempt;
    } catch (const Missing& lack) {
      candidate.obstacle = lack.what();
      if (!missing || lack.partitions() < missing->first) missing = {lack.partitions(), lack.what()};
    } catch (const Error& error) {
      if (error.code() != ErrorCode::unanswerable) throw;
      candidate.obstacle = error.what();
      if (!refusal && !missing) refusal = error;
    }
    decision.candidates.push_back(std::move(candidate));
  }
  if (question.answered) return decision;
  if (refusal) fail(refusal->code(), "{}", refusal->what());
  if (missing) fail(ErrorCode::unanswerable, "{}; {}", missing->second, way_out(question));
  fail(ErrorCode::unanswerable, "{} does not {}; leave out \"using\"", family(forced.value_or(Method::akmv)).name,
       options.needs_set ? "give a set that could be stored" : "answer this kind of query");
}

void check_join(Reader& reader, const JoinGraph& join) {
  for (const TableRef& table : join.tables) {
    const SelectionPtr selection = reader.select(table);
    bound_filter(*selection->table, table.filter);
    if (!selection->imported) continue;
    fail(ErrorCode::unanswerable,
         "table {} has an imported theta sketch, which has no counters and no row count, so it cannot be used in a "
         "join or in rows()",
         shown(table.table));
  }
  for (size_t g = 0; g < join.columns.size(); ++g) {
    std::vector<SetValue> keys;
    for (size_t i = 0; i < join.columns[g].size(); ++i) {
      const SetValue key = describe_columns(*reader.select(join.tables[join.shape.groups[g][i]]), join.columns[g][i]);
      for (const SetValue& earlier : keys) check_comparable(earlier, key);
      keys.push_back(key);
    }
  }
}

}  // namespace

Decision decide_join(Reader& reader, const Query& query, const JoinGraph& join, const PlanOptions& options) {
  check_join(reader, join);
  if (join.shape.groups.empty() && !join.has_filters())
    return {{}, {Estimate::exactly(reader.select(join.tables[0])->rows)}};
  return choose({reader, query, &join, options.confidence}, options);
}

Decision decide(Reader& reader, const Query& query, const PlanOptions& options) {
  if (query.kind != Query::Kind::join_size) return choose({reader, query, nullptr, options.confidence}, options);
  const TableRef& first = query.join.tables[0];
  const bool lone_name =
      query.join.tables.size() == 1 && query.join.conditions.empty() && first.selector.empty() && first.filter.empty();
  if (lone_name && !reader.catalog().find_table(first.table)) {
    Query of_set = query;
    of_set.kind = Query::Kind::rows;
    of_set.sets = {std::make_shared<SetExpr>(SetExpr{SetExpr::Saved{first.table}})};
    return decide(reader, of_set, options);
  }
  return decide_join(reader, query, make_graph(BoundJoin(query.join, reader.catalog())), options);
}

Answer to_answer(const Reader& reader, const Query& query, const Decision& decision, double confidence) {
  const Estimate& estimate = decision.best.estimate;
  Answer answer = {estimate.value,
                   estimate.low,
                   estimate.high,
                   confidence,
                   estimate.exact,
                   query.kind == Query::Kind::jaccard || query.kind == Query::Kind::containment,
                   std::string(decision.candidates.empty() ? "catalog" : family(decision.best.method).name),
                   reader.partitions_selected(),
                   reader.selector_notes(),
                   std::nullopt};
  answer.notes.insert(answer.notes.end(), estimate.notes.begin(), estimate.notes.end());
  if (answer.exact && answer.estimate >= 0x1p53) {
    answer.exact = false;
    answer.low *= 1 - 1e-12;
    answer.high *= 1 + 1e-12;
    answer.notes.emplace_back("the count is 2^53 or more, so its last digits are rounded");
  }
  return answer;
}

}  // namespace synopsis::core
