#include "query/estimate/question.h"

#include <cmath>

#include "engine/families/families.h"

namespace synopsis::core {

Obstacle lacking(const Selection& selection, std::span<const std::string> partitions, std::string_view what) {
  const bool several = partitions.size() > 1;
  return {fmt::format("partition{} {} of table {} {} {}", several ? "s" : "", some_of(partitions),
                      shown(selection.table->name), several ? "lack" : "lacks", what),
          partitions.size()};
}

std::optional<Obstacle> lack_of(const Selection& selection, const Spec& spec, std::string_view what) {
  if (selection.has(spec)) return std::nullopt;
  return lacking(selection, selection.names_lacking(spec), what.empty() ? to_text(spec) : what);
}

std::vector<Params> Question::shapes(Method method) const {
  std::vector<Params> found;
  for (const auto& [kind, params] : reader.catalog.shapes) {
    if (kind == method) found.insert(found.begin(), params);
  }
  if (found.empty()) found.push_back(family(method).defaults);
  return found;
}

Offer offer_any_shape(const Question& question, Method method,
                      const std::function<std::optional<Obstacle>(const Params&)>& lack) {
  Offer closest;
  for (const Params& params : question.shapes(method)) {
    std::optional<Obstacle> obstacle = lack(params);
    const double cells = std::max({params.size, params.width, params.sketches});
    if (!obstacle) return {std::nullopt, cells * std::max(params.depth, 1U), error_of(cells), params};
    if (!closest.obstacle || obstacle->partitions < closest.obstacle->partitions)
      closest.obstacle = std::move(obstacle);
  }
  return closest;
}

double error_of(double terms) { return 1 / std::sqrt(std::max(terms, 1.0)); }

std::optional<double> null_rows(Reader& reader, const Selection& selection, const std::string& column) {
  const Spec spec = values_spec(Method::akmv, {}, {&column, 1});
  const ColumnInfo* info = find_column(selection.table->columns, column);
  if (!selection.has(spec) || (info != nullptr && info->is_list())) return std::nullopt;
  // An imported sketch is a set of values, and has no rows besides.
  const bool all_imported = selection.imported && selection.rows == 0;
  if (selection.imported) return all_imported ? std::optional(0.0) : std::nullopt;
  return selection.rows - reader.synopses.multiset(selection, spec)->bounds.rows.low;
}

}  // namespace synopsis::core
