#include "query/estimate/frequent_groups.h"

namespace synopsis::core {
namespace {

/// A group that was listed for having been sampled is overestimated, by about the chance that a group of its size is
/// not. That matters where this share of the groups, and at least so many, have one sampled row (Good and Turing).
constexpr double lucky_share = 0.1;
constexpr double fewest_lucky_groups = 100;
/// With so many sampled rows, a group would hardly have been missed.
constexpr double sure_rows = 10;

struct Counted {
  double rows = 0;
  size_t thinned_parts = 0;  ///< That count it.
  SampledRow example{};
};

bool lacks_a_tally(const GroupedRows& rows) {
  const auto tallied_in = [](const SampledPart& part, const std::string& name) {
    const FilterColumn* column = part.data().filter_column(name);
    return part.data().whole() || column == nullptr || column->tally.complete();
  };
  for (const TableExpr& group : rows.source().groups) {
    for (const auto& [id, use] : uses_of({group.value})) {
      for (const SampledPart& part : rows.totals().join().tables[0].parts) {
        if (!tallied_in(part, use.column->origin()->folded)) return true;
      }
    }
  }
  return false;
}

}  // namespace

void count_frequent_groups(const Question& question, const GroupedRows& rows, Breakdown& counts) {
  const Source& source = rows.source();
  if (!source.join.shape.groups.empty() || source.join.tables[0].filtered() || !source.arguments.empty() ||
      source.groups.size() != 1 || source.groups[0].value->origin() == nullptr)
    return;
  SampledTable known = {"", rows.totals().join().tables[0].parts};
  const double all = known.rows();
  std::vector<bool> thinned;
  for (SampledPart& part : known.parts) {
    thinned.push_back(!part.data().whole());
    if (!thinned.back()) continue;
    std::optional<SampledPart> frequent = frequent_as_part(part, source.groups[0].value->origin()->folded);
    if (!frequent) return;
    part = std::move(*frequent);
  }
  Evaluator evaluator(question.reader.catalog.seed, question.reader.budget);
  SampledExpression values(known, source.groups[0].value, evaluator);
  HashMap<Counted> counted;
  for (const SampledRow& row : all_rows(known)) {
    Counted& own = counted[extend_group(0, values.at(row).identity)];
    own = {own.rows + known.count(row), own.thinned_parts + (thinned[row.part] ? 1 : 0), row};
  }
  const auto thinned_parts = static_cast<size_t>(std::count(thinned.begin(), thinned.end(), true));
  for (const auto& [identity, own] : counted.entries()) {
    if (own.thinned_parts == thinned_parts && own.rows > 0)
      counts.groups[identity] = {{values.at(own.example).value}, Cell::of(Estimate::exactly(own.rows), true)};
  }
  double exact = 0;
  double estimated = 0;
  for (const auto& [identity, group] : counts.groups)
    (group.cell.exact() ? exact : estimated) += group.cell.value.number();
  for (auto& [identity, group] : counts.groups) {
    if (group.cell.exact() || estimated <= 0) continue;
    group.cell.value = Datum::of_real(group.cell.range().clamp(group.cell.value.number() * (all - exact) / estimated));
  }
}

void mark_rare_groups(const GroupedRows& rows, const HashMap<double>& sampled, Breakdown& counts) {
  if (rows.rows().size() > 1 || !lacks_a_tally(rows)) return;
  double lucky = 0;
  for (const auto& group : sampled.entries()) lucky += group.value == 1 ? 1 : 0;
  if (lucky < std::max(fewest_lucky_groups, lucky_share * static_cast<double>(sampled.size()))) return;
  // Copies of one row may show that a group is as large as one with that many sampled rows.
  const SampledTable& table = rows.totals().join().tables[0];
  const double large = sure_rows * table.rows() / static_cast<double>(table.entries());
  for (auto& [identity, group] : counts.groups) {
    const double* seen = sampled.find(identity);
    group.rare = !group.cell.exact() && (seen == nullptr || *seen < sure_rows) && group.cell.range().low < large;
  }
}

}  // namespace synopsis::core
