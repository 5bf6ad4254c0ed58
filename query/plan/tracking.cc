#include <algorithm>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "engine/families/families.h"
#include "query/plan/specs.h"

namespace synopsis::core {
namespace {

class TrackPlanner {
 public:
  TrackPlanner(const Query& query, std::optional<Method> method, const Catalog& catalog)
      : query_(query), method_(method), catalog_(catalog) {}

  Track plan() {
    if (method_ == Method::sample || query_.group_by) {
      fail(ErrorCode::bad_input,
           "the sample needs no tracking; declare the columns as key or filter with create table or alter table");
    }
    if (query_.kind == Query::Kind::join_size) add_join();
    for (const SetExprPtr& set : query_.sets) add_set(*set);
    if (method_ && !method_used_)
      fail(ErrorCode::bad_input, "{} does not answer this kind of query", family(*method_).name);
    for (const ParamField& field : param_fields()) {
      if (query_.settings.params.*field.member != 0 && used_params_.*field.member == 0) {
        fail(ErrorCode::bad_input, "the synopses for this query have no {}", field.name);
      }
    }
    if (query_.settings.subjoins && !subjoins_used_)
      fail(ErrorCode::bad_input, "subjoins goes with the size of a join by count_sketch");
    Track track{.text = "track " + query_.text, .needs = {}};
    for (const uint64_t part : identity_) track.key = mix(track.key + part);
    for (auto& [id, need] : needs_) track.needs.push_back(std::move(need));
    if (method_) track.text += fmt::format(" using {}", family(*method_).name);
    std::vector<std::string> settings = {to_text(query_.settings.params)};
    if (settings[0].empty()) settings.clear();
    if (query_.settings.subjoins) settings.emplace_back("subjoins = true");
    if (!settings.empty()) track.text += " with (" + join(settings, ", ") + ")";
    return track;
  }

 private:
  /// The chosen parameters. A sketch that cannot be resized has them all fixed now, so that all its tables agree.
  Params params_for(Method method, std::span<const TableRef> tables) {
    const Family& kind = family(method);
    method_used_ |= method_ == method;
    Params params;
    for (const ParamField& field : param_fields()) {
      if (kind.defaults.*field.member == 0) continue;
      used_params_.*field.member = 1;
      uint32_t& value = params.*field.member;
      for (const TableRef& reference : tables) {
        const TablePtr table = catalog_.find_table(reference.table);
        if (table && method == Method::count_sketch) value = std::max(value, table->params.*field.member);
      }
      if (value == 0 && kind.identity == Identity::by_content_and_params) value = kind.defaults.*field.member;
      if (query_.settings.params.*field.member != 0) value = query_.settings.params.*field.member;
    }
    return params;
  }

  void add(const TableRef& reference, Spec spec, bool identifies = true) {
    if (const TablePtr table = catalog_.find_table(reference.table)) {
      const auto type_of = [&](const std::string& name) {
        // Before its first roll-in, a table knows only its declared columns.
        const ColumnInfo* column =
            table->partitions > 0 ? &require_column(*table, name) : find_column(table->columns, name);
        return column == nullptr ? Type::automatic : column->type;
      };
      for (const std::string& name : spec.columns) type_of(name);
      for (const std::string& name : columns_of(spec.filter)) type_of(name);
      bind_types(spec.filter, type_of);
    }
    const std::string folded = fold(reference.table);
    Spec unsized = spec;
    unsized.params = {};
    if (identifies) identity_.insert(murmur3(folded, spec_id(unsized)));
    const uint64_t id = murmur3(folded, spec_id(spec));
    needs_.try_emplace(id, Need{folded, std::move(spec)});
  }

  void add_values(const TableRef& table, std::span<const std::string> columns) {
    const Method method =
        method_ == Method::two_level && query_.kind != Query::Kind::join_size ? Method::two_level : Method::akmv;
    add(table, values_spec(method, table, columns, params_for(method, {})));
  }

  void add_set(const SetExpr& set) {
    visit_leaves(set, catalog_,
                 {.columns = [&](const SetExpr::Columns& leaf) { add_values(leaf.table, leaf.names); },
                  .projected =
                      [&](const ProjectedJoin& join) {
                        const Method method =
                            method_ == Method::jd || method_ == Method::linear_jd ? *method_ : Method::pairs;
                        for (size_t side = 0; side < 2; ++side)
                          add(join.tables[side], join.side_spec(side, method, params_for(method, {})));
                      }});
  }

  void add_join() {
    const BoundJoin join(query_.join, catalog_);
    const JoinGraph graph = make_graph(join);
    if (graph.shape.groups.empty()) {
      if (graph.tables[0].filter.empty())
        fail(ErrorCode::bad_input, "a table's rows are always known, and need no tracking");
      return add_values(graph.tables[0], {});
    }
    if (graph.has_partners() || method_ == Method::akmv) return add_join_on_one_key(graph);
    const Params params = params_for(Method::count_sketch, graph.tables);
    for (size_t table = 0; table < graph.tables.size(); ++table)
      add(graph.tables[table], join_sketch_spec(graph, table, params));
    subjoins_used_ = true;
    if (!query_.settings.subjoins) return;
    const std::vector<uint32_t> subsets = join.connected_subsets();
    if (subsets.size() > limits::subjoins) {
      fail(ErrorCode::over_limit,
           "the join has {} sub-joins, and at most {} may be tracked at once; track the ones that matter",
           subsets.size(), limits::subjoins);
    }
    for (const uint32_t subset : subsets) {
      const std::optional<JoinGraph> part = acyclic_graph(join, subset);
      for (size_t table = 0; part && table < part->tables.size(); ++table)
        add(part->tables[table], join_sketch_spec(*part, table, params), false);
    }
  }

  void add_join_on_one_key(const JoinGraph& graph) {
    if (graph.shape.groups.size() > 1) {
      fail(ErrorCode::bad_input,
           "akmv answers joins on one key only, and a set can join on several only through the sample; declare the "
           "columns as keys");
    }
    for (size_t i = 0; i < graph.columns[0].size(); ++i)
      add_values(graph.tables[graph.shape.groups[0][i]], graph.columns[0][i]);
    for (const SetExprPtr& set : graph.partners[0]) add_set(*set);
  }

  const Query& query_;
  std::optional<Method> method_;
  const Catalog& catalog_;
  std::map<uint64_t, Need> needs_;
  std::set<uint64_t> identity_;
  Params used_params_;
  bool method_used_ = false;
  bool subjoins_used_ = false;
};

}  // namespace

Track plan_track(const Query& query, std::optional<Method> method, const Catalog& catalog) {
  return TrackPlanner(query, method, catalog).plan();
}

}  // namespace synopsis::core
