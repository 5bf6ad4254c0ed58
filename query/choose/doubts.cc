#include "query/choose/doubts.h"

#include <cmath>

#include "engine/base/text.h"
#include "query/estimate/exact_parts.h"
#include "query/estimate/sample_rows.h"

namespace synopsis::core {
namespace {

Cache::Shelf<std::string> known_doubts;

ExprPtr bound_of(const ExprPtr& condition, bool surely) {
  return make_condition(surely ? Expr::Op::low : Expr::Op::high, {condition});
}

/// The rows for which it has to be worked out whether they are in doubt.
SampledRows suspects(const SampledTable& table, const ExprPtr& expression, Evaluator& evaluator) {
  if (!RowFilter::of(*expression)) return all_rows(table);
  const SampledRows surely = passing_rows(table, {bound_of(expression, true)}, evaluator);
  const SampledRows possibly = passing_rows(table, {bound_of(expression, false)}, evaluator);
  SampledRows open;
  std::ranges::set_difference(possibly, surely, std::back_inserter(open), {}, &SampledRow::row, &SampledRow::row);
  return open;
}

std::string count_doubts(Reader& reader, const Selection& selection, const ExprPtr& expression,
                         const SampleNeeds& needs) {
  Evaluator evaluator(reader.catalog.seed, reader.budget);
  const ColumnUses uses = uses_of({expression});
  std::vector<std::string> names;
  for (const auto& [id, use] : uses) names.push_back(use.column->origin()->info.name);
  double cells = 0;
  bool whole = true;
  std::string cause;
  for (const SampledPart& part : reader.synopses.samples(selection).parts) {
    const SampledTable one = {selection.table->name, {exact_part(part, needs).value_or(part)}};
    SampledExpression values(one, expression, evaluator);
    for (const SampledRow& row : suspects(one, expression, evaluator)) {
      try {
        const auto& doubt = values.at(row).doubt;
        if (doubt) cells += one.count(row);
        if (doubt && cause.empty() && !doubt->notes.empty()) cause = doubt->notes[0];
      } catch (const Error& error) {
        // If no other condition keeps the row from it, the estimate itself will fail.
        if (error.code() != ErrorCode::bad_input) throw;
      }
    }
    whole &= one.whole();
  }
  if (cells <= 0) return "";
  return fmt::format("{}{} of {} in table {} could go either way: {}", whole ? "" : "at least ",
                     counted(std::llround(cells), "cell"), some_of(names), shown(selection.table->name), cause);
}

}  // namespace

std::string doubts_in(Reader& reader, const Scan& scan, const Exprs& expressions) {
  for (const ExprPtr& expression : expressions) {
    if (!may_doubt(*expression) || uses_of({expression}).empty()) continue;
    const Scan alone = scan.with_conditions({expression});
    const SampleNeeds needs(alone);
    if (needs.lack(reader)) continue;
    const Selection& selection = reader.selections.of(scan);
    ByteWriter fingerprint;
    write_fingerprint(*expression, fingerprint);
    const auto note = reader.cache.get(
        known_doubts.key(selection.key, murmur3(fingerprint.take(), 0)),
        [&] { return count_doubts(reader, selection, expression, needs); }, std::mem_fn(&std::string::size));
    if (!note->empty()) return *note;
  }
  return "";
}

Scan leaning(const Scan& scan, bool surely) {
  Exprs conditions = scan.conjuncts();
  for (ExprPtr& condition : conditions) {
    if (may_doubt(*condition)) condition = bound_of(condition, surely);
  }
  return scan.with_conditions(std::move(conditions));
}

}  // namespace synopsis::core
