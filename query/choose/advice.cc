// What to do about a query for which synopses are lacking. It covers the whole query, so that one step is enough.

#include "query/choose/planner.h"

namespace synopsis::core {
namespace {

/// The declarations that would let the sample answer.
class Declarations {
 public:
  explicit Declarations(bool sample_asked_for) : sample_asked_for_(sample_asked_for) {}

  void add(const Measure& measure) {
    if (measure.kind != Measure::Kind::rows || measure.sources.empty()) {
      for (const SetPtr& set : measure.sets) add(*set);
      if (!measure.sets.empty()) return;
    }
    for (const Source& source : measure.sources) {
      const Scan& first = source.join.tables[0];
      const bool counts_nulls = source.join.shape.groups.empty() && first.conditions.size() == 1 &&
                                (null_tested(first.conditions[0], true) || null_tested(first.conditions[0], false));
      if (counts_nulls && measure.join_size() != nullptr && !sample_asked_for_) continue;
      const bool counted = measure.kind == Measure::Kind::distinct;
      for (const TableExpr& argument : source.arguments) {
        const Scan& table = source.join.tables[argument.table];
        counted&& argument.value->origin() != nullptr ? add_key(table, argument.value->origin()->folded)
                                                      : add_filters(table, {argument.value});
      }
      for (const TableExpr& group : source.groups) add_filters(source.join.tables[group.table], {group.value});
      add(source.join);
    }
  }

  /// Only what lets a tracked projection be tested and grouped by its columns.
  void add_tested(const Measure& measure) {
    const auto add_columns = [&](const ProjectedJoin& join, const Exprs& groups) {
      for (const auto& [side, name] : join.tested_columns(groups)) {
        const ColumnInfo& column = require_column(*join.tables.at(side).table, name);
        if (!column.filter) roles_[join.tables.at(side).table->name][column.name].insert("filter");
      }
    };
    for (const SetPtr& set : measure.sets) {
      visit_leaves(*set, [&](const Set& leaf) {
        const auto* projection = std::get_if<Set::Projection>(&leaf.node);
        if (const auto join = projection == nullptr ? std::nullopt : ProjectedJoin::of(*projection))
          add_columns(*join, {});
      });
    }
    if (!measure.grouped() || measure.kind != Measure::Kind::distinct) return;
    Exprs groups;
    for (const TableExpr& group : measure.sources[0].groups) groups.push_back(group.value);
    for (const ProjectedJoin& join : ProjectedJoin::of_groups(measure.sources[0])) add_columns(join, groups);
  }

  /// As statements. Nothing if the sample could not answer even so.
  std::string text() const {
    std::string out;
    for (const auto& [table, columns] : roles_) {
      std::vector<std::string> parts;
      for (const auto& [name, roles] : columns)
        parts.push_back(quote_name(name) + " " + join(std::vector(roles.rbegin(), roles.rend()), " "));
      out += "\n  " + printable(fmt::format("alter table {} ({});", quote_name(table), join(parts, ", ")));
    }
    return possible_ ? out : "";
  }

 private:
  void add_key(const Scan& table, const std::string& name) {
    const ColumnInfo& column = require_column(*table.table, name);
    if (!column.key) roles_[table.table->name][column.name].insert("key");
  }

  void add_filters(const Scan& table, const Exprs& expressions) {
    for (const auto& [id, use] : uses_of(expressions)) {
      const ColumnInfo& column = use.column->origin()->info;
      std::set<std::string>& roles = roles_[table.table->name][column.name];
      if (!column.filter && (use.needs_values || !(column.key || roles.contains("key")))) roles.insert("filter");
      if (roles.empty()) roles_[table.table->name].erase(column.name);
      if (roles_[table.table->name].empty()) roles_.erase(table.table->name);
    }
  }

  void add(const JoinGraph& join) {
    for (size_t group = 0; group < join.shape.groups.size(); ++group) {
      for (const size_t table : join.shape.groups[group]) {
        for (const std::string& name : join.key_of(group, table)) add_key(join.tables[table], name);
      }
      for (const Partner& partner : join.partners[group]) add(*partner.set);
    }
    for (const Scan& table : join.tables) add_filters(table, table.conditions);
  }

  void add(const Set& set) {
    visit_leaves(set, [&](const Set& leaf) {
      possible_ &= leaf.kinds.size() == 1;
      if (const auto* projection = std::get_if<Set::Projection>(&leaf.node)) {
        for (const TableColumn& column : projection->columns)
          add_key(projection->join.tables[column.table], column.name);
        add(projection->join);
      }
      const auto* columns = std::get_if<Set::Columns>(&leaf.node);
      if (columns == nullptr || (!columns->table.filtered() && !sample_asked_for_)) return;
      for (const std::string& name : columns->names) add_key(columns->table, name);
      add_filters(columns->table, columns->table.conditions);
    });
  }

  bool sample_asked_for_;
  bool possible_ = true;
  std::map<std::string, std::map<std::string, std::set<std::string>>> roles_;
};

std::string way_out(const Obstacle& obstacle, const Plan& plan, const Catalog& catalog) {
  bool sample_helps = plan.method.value_or(Method::sample) == Method::sample;
  std::string track;
  const auto planned = plan.fixed ? plan_track(plan, plan.method) : std::string();
  if (const auto* wanted = std::get_if<Track>(&planned)) {
    const auto plain = [](const Need& need) {
      return need.spec.method == Method::akmv && need.spec.columns.size() == 1 && need.spec.filter.empty();
    };
    std::string text = wanted->text;
    std::replace_if(text.begin(), text.end(), is_space, ' ');
    const bool tracked = catalog.tracks.contains(wanted->key);
    sample_helps &= !tracked;
    if (!tracked && !std::all_of(wanted->needs.begin(), wanted->needs.end(), plain))
      track = "\n  " + printable(text) + ";";
  }
  if (!track.empty() || obstacle.lacks_values) {
    Declarations tested(false);
    plan.visit_measures([&](const Measure& measure) { tested.add_tested(measure); });
    track += tested.text();
    sample_helps &= !obstacle.lacks_values;
  }
  Declarations declarations(plan.method.has_value());
  plan.visit_measures([&](const Measure& measure) { declarations.add(measure); });
  const std::string declared = sample_helps ? declarations.text() : "";
  if (track.empty() && declared.empty())
    return marked("leave them out of the selector, or roll them in again with `replace`");
  return phrase(
      "run this, and roll them in again with `replace`:{}{}", track,
      track.empty() || declared.empty() ? declared : "\nor, to ask anything of these columns later:" + declared);
}

}  // namespace

void refuse(const Obstacle& obstacle, const Plan& plan, const Catalog& catalog) {
  if (obstacle.partitions == 0) throw make_error(obstacle.code, {}, obstacle.cause);
  throw Error(obstacle.code, {}, obstacle.cause, way_out(obstacle, plan, catalog));
}

}  // namespace synopsis::core
