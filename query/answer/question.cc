#include "query/answer/question.h"

#include "engine/families/families.h"

namespace synopsis::core {

std::vector<Params> Question::shapes(Method method) const {
  std::vector<Params> found;
  for (const auto& [kind, params] : reader.catalog().shapes) {
    if (kind == method) found.insert(found.begin(), params);
  }
  if (found.empty()) found.push_back(family(method).defaults);
  return found;
}

Attempt with_any_shape(const Question& question, Method method, const std::function<Attempt(const Params&)>& attempt) {
  std::exception_ptr closest;
  size_t fewest = SIZE_MAX;
  for (const Params& params : question.shapes(method)) {
    try {
      return attempt(params);
    } catch (const Missing& missing) {
      if (missing.partitions() < fewest) closest = std::current_exception();
      fewest = std::min(fewest, missing.partitions());
    }
  }
  std::rethrow_exception(closest);
}

Predicate bound_filter(const Table& table, const Predicate& filter) {
  if (filter.empty()) return filter;
  for (const std::string& name : columns_of(filter)) require_column(table, name);
  return bind_types(filter, [&](const std::string& name) { return require_column(table, name).type; });
}

void check_comparable(const SetValue& a, const SetValue& b) {
  if (a.kinds.size() != b.kinds.size()) {
    fail(ErrorCode::bad_input, "{} has {} and {} has {}, so they cannot be combined", printable(a.label),
         counted(a.kinds.size(), "column"), printable(b.label), b.kinds.size());
  }
  for (size_t i = 0; i < a.kinds.size(); ++i) {
    if (!hash_apart(a.kinds[i], b.kinds[i])) continue;
    fail(ErrorCode::bad_input,
         "{} holds {} and {} holds {}, so equal values would not match; declare both with one type and roll them in "
         "again",
         printable(a.label), describe_kinds(a.kinds[i]), printable(b.label), describe_kinds(b.kinds[i]));
  }
}

SetValue describe_columns(const Selection& selection, std::span<const std::string> names) {
  SetValue value;
  for (const std::string& name : names) {
    const ColumnInfo& column = require_column(*selection.table, name);
    value.kinds.push_back(selection.imported ? column.kinds : column.kinds & ~kind::unknown);
    value.label += (value.label.empty() ? "" : ", ") + column.name;
  }
  value.label = selection.table->name + (names.size() == 1 ? "." + value.label : ".(" + value.label + ")");
  return value;
}

}  // namespace synopsis::core
