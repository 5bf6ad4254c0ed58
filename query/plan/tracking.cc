#include <algorithm>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "engine/families/families.h"
#include "query/plan/sizing.h"
#include "query/plan/specs.h"

namespace synopsis::core {
namespace {

std::string needs_no_tracking() {
  return marked(
      "this is answered from the sample, and the sample needs no tracking; declare the columns as key or "
      "filter with create table or alter table");
}

class TrackPlanner {
 public:
  TrackPlanner(const Plan& plan, std::optional<Method> method)
      : plan_(plan), method_(method), chosen_(sized_by_error(plan, method)) {}

  std::variant<Track, std::string> plan() {
    if (method_ == Method::sample) return needs_no_tracking();
    plan_.visit_measures([&](const Measure& measure) { add_measure(measure); });
    check_settings();
    if (!refusal_.empty()) return refusal_;
    Track track{.text = "track " + plan_.text, .needs = {}};
    for (const uint64_t part : identity_) track.key = mix(track.key + part);
    for (auto& [id, need] : needs_) track.needs.push_back(std::move(need));
    if (method_) track.text += fmt::format(" using {}", family(*method_).name);
    std::vector<std::string> settings = {to_text(chosen_)};
    if (settings[0].empty()) settings.clear();
    if (plan_.settings.subjoins) settings.emplace_back("subjoins = true");
    if (!settings.empty()) track.text += " with (" + join(settings, ", ") + ")";
    return track;
  }

 private:
  void refuse(std::string why) {
    if (refusal_.empty()) refusal_ = std::move(why);
  }

  void check_settings() {
    if (!measured_) refuse(needs_no_tracking());
    if (rows_known_ && needs_.empty()) refuse("a table's rows are always known, and need no tracking");
    if (method_ && !method_used_) refuse(fmt::format("{} does not answer this kind of query", family(*method_).name));
    for (const ParamField& field : param_fields()) {
      if (chosen_.*field.member != 0 && used_params_.*field.member == 0)
        refuse(fmt::format("the synopses for this query have no {}", field.name));
    }
    if (plan_.settings.subjoins && !subjoins_used_) refuse("subjoins goes with the size of a join by count_sketch");
  }

  /// The chosen parameters. A sketch that cannot be resized has them all fixed now, so that all its tables agree.
  Params params_for(Method method, std::span<const Scan> tables = {}) {
    const Family& kind = family(method);
    method_used_ |= method_ == method;
    Params params;
    for (const ParamField& field : param_fields()) {
      if (kind.defaults.*field.member == 0) continue;
      used_params_.*field.member = 1;
      uint32_t& value = params.*field.member;
      for (const Scan& scan : tables) value = std::max(value, scan.table->params.*field.member);
      if (value == 0 && kind.identity == Identity::by_content_and_params) value = kind.defaults.*field.member;
      if (chosen_.*field.member != 0) value = chosen_.*field.member;
    }
    return params;
  }

  void add(const Scan& scan, Spec spec, bool identifies = true) {
    const std::string folded = fold(scan.table->name);
    Spec unsized = spec;
    unsized.params = {};
    if (identifies) identity_.insert(murmur3(folded, spec_id(unsized)));
    const uint64_t id = murmur3(folded, spec_id(spec));
    needs_.try_emplace(id, Need{folded, std::move(spec)});
  }

  void add_values(const Scan& table, std::span<const std::string> columns, bool in_join) {
    if (!table.filter) return refuse(needs_no_tracking());
    const Method method = method_ == Method::two_level && !in_join ? Method::two_level : Method::akmv;
    add(table, values_spec(method, *table.filter, columns, params_for(method)));
  }

  void add_projection(const Set::Projection& projection) {
    const std::optional<ProjectedJoin> join = ProjectedJoin::of(projection);
    if (!join) return refuse(needs_no_tracking());
    const Method method = method_ == Method::jd || method_ == Method::linear_jd ? *method_ : Method::pairs;
    if (std::optional<std::string> why = join->unfit_for(method)) return refuse(std::move(*why));
    for (size_t side = 0; side < 2; ++side) add(join->tables[side], join->side_spec(side, method, params_for(method)));
  }

  void add_set(const Set& set, bool in_join) {
    visit_leaves(set, [&](const Set& leaf) {
      if (const auto* columns = std::get_if<Set::Columns>(&leaf.node))
        add_values(columns->table, columns->names, in_join);
      if (const auto* projection = std::get_if<Set::Projection>(&leaf.node)) add_projection(*projection);
    });
  }

  void add_measure(const Measure& measure) {
    measured_ = true;
    for (const SetPtr& set : measure.sets) add_set(*set, false);
    if (!measure.sets.empty()) return;
    const JoinGraph* graph = measure.join_size();
    if (graph == nullptr || !graph->trackable()) return refuse(needs_no_tracking());
    if (graph->shape.groups.empty()) {
      rows_known_ |= !graph->has_filters();
      if (graph->has_filters()) add_values(graph->tables[0], {}, true);
    } else if (graph->has_partners() || method_ == Method::akmv) {
      add_join_on_one_key(*graph);
    } else {
      add_sketches(*measure.sources[0].bound, *graph);
    }
  }

  void add_sketches(const BoundJoin& join, const JoinGraph& graph) {
    const Params params = params_for(Method::count_sketch, graph.tables);
    for (size_t table = 0; table < graph.tables.size(); ++table)
      add(graph.tables[table], join_sketch_spec(graph, table, params));
    subjoins_used_ = true;
    if (!plan_.settings.subjoins) return;
    const std::vector<uint32_t> subsets = join.connected_subsets();
    if (subsets.size() > limits::subjoins) {
      fail(ErrorCode::over_limit,
           "the join has {} sub-joins, and at most {} may be tracked at once; track the ones that matter",
           subsets.size(), limits::subjoins);
    }
    for (const uint32_t subset : subsets) {
      const auto made = make_graph(join, subset);
      const auto* part = std::get_if<JoinGraph>(&made);
      for (size_t table = 0; part != nullptr && table < part->tables.size(); ++table)
        add(part->tables[table], join_sketch_spec(*part, table, params), false);
    }
  }

  void add_join_on_one_key(const JoinGraph& graph) {
    if (graph.shape.groups.size() > 1) {
      return refuse(
          marked("akmv answers joins on one key only, and a set can join on several only through the sample; "
                 "declare the columns as keys"));
    }
    for (const size_t table : graph.shape.groups[0]) add_values(graph.tables[table], graph.key_of(0, table), true);
    for (const Partner& partner : graph.partners[0]) add_set(*partner.set, true);
  }

  const Plan& plan_;
  std::optional<Method> method_;
  Params chosen_;
  std::map<uint64_t, Need> needs_;
  std::set<uint64_t> identity_;
  std::string refusal_;
  Params used_params_;
  bool measured_ = false;
  bool rows_known_ = false;
  bool method_used_ = false;
  bool subjoins_used_ = false;
};

}  // namespace

std::variant<Track, std::string> plan_track(const Plan& plan, std::optional<Method> method) {
  return TrackPlanner(plan, method).plan();
}

}  // namespace synopsis::core
