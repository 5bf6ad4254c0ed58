#include <unordered_map>

#include "query/rows/row_table.h"

namespace synopsis::core {
namespace {

/// Finds the rows on the right that pass some conditions with a row on the left: by hash where they are equalities.
class Matcher {
 public:
  Matcher(Workspace& work, const RowTable& left, const RowTable& right, const Exprs& conditions)
      : work_(work), left_(left), right_(right), all_(make_condition(Expr::Op::all, conditions)) {
    Exprs right_keys;
    Exprs others;
    Exprs right_only;
    for (const ExprPtr& condition : conditions) {
      const auto joins = [&](size_t side) {
        return is_equality(*condition) && left.has_all(condition->arguments[side]) &&
               right.has_all(condition->arguments[1 - side]);
      };
      if (right.has_all(condition)) right_only.push_back(condition);
      if (right.has_all(condition) || (!joins(0) && !joins(1))) {
        others.push_back(condition);
        continue;
      }
      left_keys_.push_back(condition->arguments[joins(0) ? 0 : 1]);
      right_keys.push_back(condition->arguments[joins(0) ? 1 : 0]);
    }
    others_ = make_condition(Expr::Op::all, std::move(others));
    const ExprPtr eligible = make_condition(Expr::Op::all, std::move(right_only));
    for (const Row& row : right.rows()) {
      if (Weight::of(work.evaluate(eligible, right, row)).never()) continue;
      const std::vector<Cell> key = work.evaluate(right_keys, right, row);
      if (has_null(key)) continue;
      all_rows_.push_back(&row);
      (all_exact(key) ? by_key_[work.identity(key)] : estimated_).push_back(&row);
    }
  }

  /// Calls `visit` with each row that may match, and how many times it does, until that returns false.
  template <typename Visit>
  void match(const Row& row, Visit visit) const {
    const std::vector<Cell> key = work_.evaluate(left_keys_, left_, row);
    if (has_null(key)) return;
    const auto try_rows = [&](const std::vector<const Row*>& rows, const ExprPtr& condition) {
      return std::all_of(rows.begin(), rows.end(), [&](const Row* other) {
        const auto cell = [&](const ColumnRef& column) {
          return left_.has(column.id) ? left_.cell(row, column.id) : right_.cell(*other, column.id);
        };
        const Weight times = Weight::of(work_.evaluator.evaluate(*condition, cell)) * other->weight;
        return times.high == 0 || visit(*other, times);
      });
    };
    if (!all_exact(key)) return static_cast<void>(try_rows(all_rows_, all_));
    const auto found = by_key_.find(work_.identity(key));
    if (found == by_key_.end() || try_rows(found->second, others_)) try_rows(estimated_, all_);
  }

 private:
  static bool has_null(const std::vector<Cell>& key) {
    return std::any_of(key.begin(), key.end(), std::mem_fn(&Cell::exactly_null));
  }

  Workspace& work_;
  const RowTable& left_;
  const RowTable& right_;
  ExprPtr all_;
  ExprPtr others_;
  Exprs left_keys_;
  std::unordered_map<uint64_t, std::vector<const Row*>> by_key_;
  std::vector<const Row*> estimated_;  ///< Those whose key is not exact.
  std::vector<const Row*> all_rows_;
};

RowTable side_by_side(const RowTable& left, const RowTable& right) {
  RowTable out;
  out.add_columns(left);
  out.add_columns(right);
  return out;
}

Row extended(Row row, std::span<const Cell> cells, Weight times, bool unseen = false) {
  row.cells.insert(row.cells.end(), cells.begin(), cells.end());
  return {std::move(row.cells), row.weight * times, row.unseen || unseen};
}

/// Takes out the conditions that the table has the columns for.
Exprs take_conditions(Exprs& conditions, const RowTable& table) {
  const auto taken = std::stable_partition(conditions.begin(), conditions.end(),
                                           [&](const ExprPtr& each) { return !table.has_all(each); });
  Exprs own(taken, conditions.end());
  conditions.erase(taken, conditions.end());
  return own;
}

void filter(Workspace& work, RowTable& table, Exprs conditions) {
  if (conditions.empty()) return;
  const ExprPtr all = make_condition(Expr::Op::all, std::move(conditions));
  for (Row& row : table.rows()) row.weight = row.weight * Weight::of(work.evaluate(all, table, row));
  std::erase_if(table.rows(), [](const Row& row) { return row.weight.never(); });
}

using Matches = std::vector<std::pair<const Row*, Weight>>;

/// The likeliest row's cells, with intervals that cover the others', and NULL unless there `surely` is a row.
std::vector<Cell> cells_of_any(const Matches& found, bool surely) {
  std::vector<Cell> cells =
      std::ranges::max(found, {}, [](const auto& each) { return each.second.value; }).first->cells;
  for (size_t i = 0; i < cells.size(); ++i) {
    for (const auto& [other, times] : found) cells[i] = hull(std::array{cells[i], other->cells[i]});
    if (!surely) cells[i] = hull(std::array{cells[i], Cell()});
  }
  return cells;
}

void left_join(Workspace& work, const Matcher& matcher, const Row& row, size_t width, bool single, RowTable& out) {
  Weight matches = Weight::exactly(0);
  Matches found;
  matcher.match(row, [&](const Row& other, Weight times) {
    matches = matches + found.emplace_back(&other, times).second;
    return true;
  });
  if (single && matches.value > 1)
    fail(ErrorCode::bad_input, "a subquery that stands for a value gives more than one row");
  if (single && matches.value > 0 && !matches.exact)
    return out.add(extended(row, cells_of_any(found, matches.low > 0), Weight()), work.budget);
  // Where a match is possible but not likely, the NULLs could be its cells.
  std::vector<Cell> nulls(width);
  for (const auto& [other, times] : found) {
    if (matches.value > 0) {
      out.add(extended(row, other->cells, times, other->unseen), work.budget);
      continue;
    }
    for (size_t i = 0; i < width; ++i) nulls[i] = hull(std::array{nulls[i], other->cells[i]});
  }
  out.add(extended(row, nulls,
                   matches.value > 0 ? matches.at_most_one().complement()
                                     : Weight{1, 1, std::max(matches.high, 1.0), matches.exact}),
          work.budget);
}

}  // namespace

RowTable join_rows(Workspace& work, std::vector<RowTable> inputs, Exprs conditions) {
  if (inputs.empty()) inputs.emplace_back().add({}, work.budget);
  for (RowTable& input : inputs) filter(work, input, take_conditions(conditions, input));
  RowTable joined = std::move(inputs[0]);
  for (inputs.erase(inputs.begin()); !inputs.empty();) {
    const auto tied = [&](const RowTable& input) {
      const RowTable both = side_by_side(joined, input);
      return std::any_of(conditions.begin(), conditions.end(),
                         [&](const ExprPtr& each) { return is_equality(*each) && both.has_all(each); });
    };
    auto next = std::find_if(inputs.begin(), inputs.end(), tied);
    if (next == inputs.end()) next = inputs.begin();
    RowTable out = side_by_side(joined, *next);
    const Matcher matcher(work, joined, *next, take_conditions(conditions, out));
    for (const Row& row : joined.rows()) {
      matcher.match(row, [&](const Row& other, Weight times) {
        out.add(extended(row, other.cells, times, other.unseen), work.budget);
        return true;
      });
    }
    joined = std::move(out);
    inputs.erase(next);
  }
  return joined;
}

RowTable look_up_rows(Workspace& work, const Node& node, RowTable left, const RowTable& right) {
  const auto& lookup = std::get<Lookup>(node.step);
  const Matcher matcher(work, left, right, lookup.conditions);
  if (lookup.kind != Lookup::Kind::exists) {
    RowTable out = side_by_side(left, right);
    for (const Row& row : left.rows())
      left_join(work, matcher, row, right.width(), lookup.kind == Lookup::Kind::scalar, out);
    return out;
  }
  for (Row& row : left.rows()) {
    Weight matches = Weight::exactly(0);
    matcher.match(row, [&](const Row& /*other*/, Weight times) {
      matches = times.exact ? Weight() : matches + times;
      return !times.exact;
    });
    row.cells.push_back(matches.at_most_one().as_condition());
  }
  left.add_column({node.relation, 0});
  return left;
}

}  // namespace synopsis::core
