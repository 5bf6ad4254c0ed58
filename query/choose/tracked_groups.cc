#include "query/choose/tracked_groups.h"

#include "engine/families/families.h"
#include "engine/values/cell_test.h"
#include "query/plan/scan_mapping.h"

namespace synopsis::core {
namespace {

bool filter_is_tracked(const Catalog& catalog, const StoredColumn& column) {
  for (const auto& [key, track] : catalog.tracks) {
    for (const Need& need : track->needs) {
      if (same_name(need.table, column.table) && std::ranges::count(columns_of(need.spec.filter), column.folded) > 0)
        return true;
    }
  }
  return false;
}

/// The condition that picks a value's rows, as a filter on it would most likely be written.
ExprPtr equal_to(const ExprPtr& column, const Datum& value) {
  if (value.is_null()) return make_is_null(column);
  const bool untyped = column->origin()->info.type == Type::automatic;
  const Literal literal = value.is_number() && !untyped ? *to_literal(value) : Literal{Tag::text, 0, to_text(value)};
  const auto test = std::make_shared<CellTest>(Predicate::Op::in, std::array{untyped ? literal : *to_literal(value)},
                                               Subject{.type = column->origin()->info.type, .only_hashes = true});
  const Comparison comparison = {order::equal, untyped ? Reading::natural : Reading::plain,
                                 std::make_shared<Predicate>(Predicate{Predicate::Op::in, "", {literal}}), test};
  return make_expr(Expr::Op::in_list, ValueType::boolean, {column},
                   std::make_shared<const Members>(Members{comparison, {value}, std::nullopt}));
}

Measure for_value(const Measure& measure, const Datum& value) {
  const Source& source = measure.sources[0];
  auto bound = std::make_shared<BoundJoin>(*source.bound);
  Scan& table = bound->tables[source.groups[0].table];
  table = table.with_condition(equal_to(source.groups[0].value, value));
  if (measure.kind == Measure::Kind::rows) return {measure.kind, {{bound, std::get<JoinGraph>(make_graph(*bound))}}};
  std::vector<const StoredColumn*> columns;
  for (const TableExpr& argument : source.arguments) columns.push_back(argument.value->origin());
  return {measure.kind, {}, {columns_set(table, columns)}};
}

bool can_be_tracked(const Measure& measure) {
  const Source& source = measure.sources[0];
  if (measure.sources.size() > 1 || source.groups.size() > 1 || source.groups[0].value->origin() == nullptr ||
      source.groups[0].value->is_list())
    return false;
  const auto stored = [](const TableExpr& argument) { return argument.value->origin() != nullptr; };
  if (measure.kind == Measure::Kind::rows) return source.arguments.empty();
  return measure.kind == Measure::Kind::distinct && source.join.shape.groups.empty() &&
         std::ranges::all_of(source.arguments, stored);
}

}  // namespace

std::optional<Obstacle> use_tracked_groups(Reader& reader, const Measure& measure, const ChoiceOptions& options,
                                           Breakdown& breakdown) {
  if (options.method == Method::sample) return std::nullopt;
  if (options.method && !can_be_tracked(measure))
    return Obstacle{phrase("{} does not answer this kind of query; leave out \"using\"", family(*options.method).name)};
  if (!options.method &&
      !(can_be_tracked(measure) && filter_is_tracked(reader.catalog, *measure.sources[0].groups[0].value->origin())))
    return std::nullopt;
  for (auto& [identity, group] : breakdown.groups) {
    const Measure own = for_value(measure, group.key[0]);
    bool doubtful = false;
    visit_scans(own, [&](const Scan& scan, bool) {
      doubtful |= scan.filter && reader.selections.of(scan).doubtful_rows(*scan.filter) > 0;
    });
    if (doubtful) continue;
    for (const Method method :
         options.method ? std::vector{*options.method} : std::vector{Method::akmv, Method::count_sketch}) {
      if (group.cell.exact() && !options.method) break;
      auto decided = decide(reader, own, {options.confidence, options.hashes, method});
      const auto* decision = std::get_if<Decision>(&decided);
      if (decision == nullptr && options.method) return std::get<Obstacle>(decided);
      const Range sampled = group.cell.range();
      if (decision == nullptr ||
          (!options.method && decision->best.estimate.high - decision->best.estimate.low >= sampled.high - sampled.low))
        continue;
      group.cell = Cell::of(decision->best.estimate, true);
      group.cell.method = decision->method();
    }
  }
  return std::nullopt;
}

}  // namespace synopsis::core
