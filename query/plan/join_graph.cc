#include "query/plan/join_graph.h"

#include <algorithm>
#include <numeric>

#include "engine/base/fail.h"
#include "engine/base/text.h"

namespace synopsis::core {
namespace {

constexpr size_t none = SIZE_MAX;

/// A string that is equal for parts of the tree that are alike, and another that also tells their filters apart.
using Form = std::pair<std::string, std::string>;

struct Group {
  std::vector<size_t> classes;
  std::vector<size_t> members;
};

std::string filter_text(const Scan& table) { return table.filter ? to_text(*table.filter) : "?"; }

class TreeBuilder {
 public:
  TreeBuilder(const BoundJoin& join, uint32_t subset) : join_(join) {
    for (size_t table = 0; table < join.tables.size(); ++table) {
      if ((subset >> table & 1) != 0) tables_.push_back(table);
    }
    columns_.resize(join.tables.size());
    for (size_t c = 0; c < join.classes.size(); ++c) {
      std::vector<TableColumn> inside = join.classes[c];
      std::erase_if(inside, [&](const TableColumn& column) { return (subset >> column.table & 1) == 0; });
      const auto tests_it = [&](const BoundJoin::PartnerOf& each) {
        return std::count(each.classes.begin(), each.classes.end(), c) > 0;
      };
      if (inside.size() < 2 && std::none_of(join.partners.begin(), join.partners.end(), tests_it)) inside.clear();
      std::vector<std::string> names;
      for (const TableColumn& column : inside) {
        columns_[column.table][c] = column.name;
        names.push_back(fold(join.tables[column.table].table->name) + '\0' + column.name);
      }
      std::sort(names.begin(), names.end());
      signatures_.push_back(core::join(names, "\n"));
    }
  }

  std::variant<JoinGraph, std::string> build() {
    std::optional<std::string> flaw = span_tables();
    if (!flaw) flaw = find_cycle();
    if (!flaw) flaw = add_partner_groups();
    if (flaw) return std::move(*flaw);
    JoinGraph graph;
    for (const size_t table : tables_) graph.tables.push_back(join_.tables[table]);
    graph.shape.tables = tables_.size();
    std::vector<std::pair<Form, size_t>> roots;
    for (size_t g = 0; g < groups_.size(); ++g) roots.emplace_back(group_form(g, none), g);
    if (!roots.empty()) emit(std::min_element(roots.begin(), roots.end())->second, none, graph);
    return graph;
  }

 private:
  std::vector<size_t> shared_classes(size_t a, size_t b) const {
    std::vector<size_t> shared;
    for (const auto& [c, name] : columns_[a]) {
      if (columns_[b].contains(c)) shared.push_back(c);
    }
    std::stable_sort(shared.begin(), shared.end(), [&](size_t x, size_t y) { return signatures_[x] < signatures_[y]; });
    return shared;
  }

  /// Prim's algorithm, by the number of shared classes: a join is acyclic exactly if such a tree connects every class.
  std::optional<std::string> span_tables() {
    std::vector<std::pair<Form, size_t>> waiting;
    for (const size_t table : tables_) {
      std::vector<std::string> names;
      for (const auto& [c, name] : columns_[table]) names.push_back(name + '\0' + signatures_[c]);
      std::sort(names.begin(), names.end());
      waiting.push_back(
          {{fold(join_.tables[table].table->name) + '\0' + join(names, "\n"), filter_text(join_.tables[table])},
           table});
    }
    std::sort(waiting.begin(), waiting.end());
    std::vector<size_t> reached = {waiting[0].second};
    for (waiting.erase(waiting.begin()); !waiting.empty();) {
      Group best;
      size_t chosen = 0;
      for (size_t i = 0; i < waiting.size(); ++i) {
        for (const size_t from : reached) {
          std::vector<size_t> shared = shared_classes(from, waiting[i].second);
          if (shared.size() <= best.classes.size()) continue;
          best = {std::move(shared), {from, waiting[i].second}};
          chosen = i;
        }
      }
      if (best.classes.empty()) {
        return fmt::format("no equality joins {} to {}, and a cross product is not supported",
                           shown(join_.tables[waiting[0].second].label), shown(join_.tables[reached[0]].label));
      }
      reached.push_back(best.members[1]);
      waiting.erase(waiting.begin() + chosen);
      const auto same = std::find_if(groups_.begin(), groups_.end(), [&](const Group& group) {
        return group.classes == best.classes &&
               std::count(group.members.begin(), group.members.end(), best.members[0]) > 0;
      });
      if (same != groups_.end()) same->members.push_back(best.members[1]);
      if (same == groups_.end()) groups_.push_back(std::move(best));
    }
    return std::nullopt;
  }

  std::optional<std::string> find_cycle() const {
    for (size_t c = 0; c < signatures_.size(); ++c) {
      std::vector<std::string> names;
      for (const size_t table : tables_) {
        if (columns_[table].contains(c)) names.push_back(join_.tables[table].label + "." + columns_[table].at(c));
      }
      size_t edges = 0;
      for (const Group& group : groups_)
        edges += std::count(group.classes.begin(), group.classes.end(), c) * (group.members.size() - 1);
      if (edges + 1 < names.size()) {
        return fmt::format("the join has a cycle, closed by {}, which is not supported", printable(join(names, " = ")));
      }
    }
    return std::nullopt;
  }

  /// A key that is tested against a set needs a group of its own, even if that has one table.
  std::optional<std::string> add_partner_groups() {
    for (const BoundJoin::PartnerOf& each : join_.partners) {
      const auto holder = std::find_if(tables_.begin(), tables_.end(), [&](size_t table) {
        return std::all_of(each.classes.begin(), each.classes.end(),
                           [&](size_t c) { return columns_[table].contains(c); });
      });
      if (holder == tables_.end() && tables_.size() == join_.tables.size())
        return "looking columns of several tables up in one subquery or outer join is not supported";
      const auto same = [&](const Group& group) { return group.classes == each.classes; };
      if (holder != tables_.end() && std::none_of(groups_.begin(), groups_.end(), same))
        groups_.push_back({each.classes, {*holder}});
    }
    return std::nullopt;
  }

  std::vector<std::string> key_of(size_t table, const Group& group) const {
    std::vector<std::string> names;
    for (const size_t c : group.classes) names.push_back(columns_[table].at(c));
    return names;
  }

  static Form wrap(const std::string& head, const std::string& filter,
                   const std::vector<std::pair<Form, size_t>>& parts) {
    Form form = {head + '(', filter + '('};
    for (const auto& [part, index] : parts) form = {form.first + part.first, form.second + part.second};
    return {form.first + ')', form.second + ')'};
  }

  std::vector<std::pair<Form, size_t>> members_below(size_t g, size_t parent) const {
    std::vector<std::pair<Form, size_t>> below;
    for (const size_t table : groups_[g].members) {
      if (table == parent) continue;
      const Scan& reference = join_.tables[table];
      const std::string head = fold(reference.table->name) + '\0' + join(key_of(table, groups_[g]), "\n");
      below.emplace_back(wrap(head, filter_text(reference), groups_below(table, g)), table);
    }
    std::sort(below.begin(), below.end());
    return below;
  }

  std::vector<std::pair<Form, size_t>> groups_below(size_t table, size_t parent) const {
    std::vector<std::pair<Form, size_t>> below;
    for (size_t g = 0; g < groups_.size(); ++g) {
      if (g != parent && std::count(groups_[g].members.begin(), groups_[g].members.end(), table) > 0)
        below.emplace_back(group_form(g, table), g);
    }
    std::sort(below.begin(), below.end());
    return below;
  }

  Form group_form(size_t g, size_t parent) const {
    return wrap(parent == none ? "" : join(key_of(parent, groups_[g]), "\n"), "", members_below(g, parent));
  }

  void emit(size_t g, size_t parent, JoinGraph& graph) const {
    std::vector<size_t> members;
    if (parent != none) members.push_back(parent);
    for (const auto& [form, table] : members_below(g, parent)) members.push_back(table);
    std::vector<size_t>& positions = graph.shape.groups.emplace_back();
    auto& columns = graph.columns.emplace_back();
    for (const size_t table : members) {
      positions.push_back(std::find(tables_.begin(), tables_.end(), table) - tables_.begin());
      columns.push_back(key_of(table, groups_[g]));
    }
    std::vector<Partner>& partners = graph.partners.emplace_back();
    for (const BoundJoin::PartnerOf& each : join_.partners) {
      if (each.classes == groups_[g].classes) partners.push_back(each.partner);
    }
    for (const size_t table : members) {
      if (table == parent) continue;
      for (const auto& [form, child] : groups_below(table, g)) emit(child, table, graph);
    }
  }

  const BoundJoin& join_;
  std::vector<size_t> tables_;
  std::vector<std::map<size_t, std::string>> columns_;  ///< For each table, its column in each class.
  std::vector<std::string> signatures_;                 ///< For each class, what orders it within a composite key.
  std::vector<Group> groups_;
};

}  // namespace

bool JoinGraph::has_partners() const {
  return std::any_of(partners.begin(), partners.end(), [](const auto& sets) { return !sets.empty(); });
}

bool JoinGraph::has_filters() const { return std::any_of(tables.begin(), tables.end(), std::mem_fn(&Scan::filtered)); }

bool JoinGraph::trackable() const {
  return across.empty() &&
         std::all_of(tables.begin(), tables.end(), [](const Scan& table) { return table.filter.has_value(); });
}

const std::vector<std::string>& JoinGraph::key_of(size_t group, size_t table) const {
  const std::vector<size_t>& members = shape.groups[group];
  return columns[group][std::find(members.begin(), members.end(), table) - members.begin()];
}

JoinGraph JoinGraph::plain_group(size_t group) const {
  JoinGraph plain = {{}, {shape.groups[group].size(), {shape.groups[group]}}, {columns[group]}, {{}}};
  for (const size_t table : shape.groups[group]) plain.tables.push_back(tables[table].with_conditions({}));
  std::iota(plain.shape.groups[0].begin(), plain.shape.groups[0].end(), 0);
  return plain;
}

std::vector<uint32_t> BoundJoin::one_table_more(std::span<const uint32_t> subsets) const {
  std::set<uint32_t> larger;
  for (const std::vector<TableColumn>& columns : classes) {
    for (const uint32_t subset : subsets) {
      const auto inside = [&](const TableColumn& column) { return (subset >> column.table & 1) != 0; };
      if (std::ranges::none_of(columns, inside)) continue;
      for (const TableColumn& column : columns) {
        if (!inside(column)) larger.insert(subset | 1U << column.table);
      }
    }
  }
  return {larger.begin(), larger.end()};
}

std::vector<uint32_t> BoundJoin::connected_subsets() const {
  std::vector<uint32_t> level;
  for (size_t table = 0; table < tables.size(); ++table) level.push_back(1U << table);
  std::vector<uint32_t> subsets;
  while (!(level = one_table_more(level)).empty()) subsets.insert(subsets.end(), level.begin(), level.end());
  return subsets;
}

std::variant<JoinGraph, std::string> make_graph(const BoundJoin& join, uint32_t subset) {
  auto made = TreeBuilder(join, subset).build();
  auto* graph = std::get_if<JoinGraph>(&made);
  if (graph != nullptr && graph->tables.size() == join.tables.size()) graph->across = join.across;
  return made;
}

}  // namespace synopsis::core
