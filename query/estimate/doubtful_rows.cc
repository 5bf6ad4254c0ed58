#include "query/estimate/doubtful_rows.h"

#include "query/estimate/group_figures.h"

namespace synopsis::core {
namespace {

/// The least sum has just the doubtful rows that are negative, and the greatest just the others.
std::vector<Breakdown> extreme_sums(const Question& question, const GroupedRows& fewest, const GroupedRows& most) {
  const ValueFigures of_most = figures_of(question, most);
  if (!of_most.has_negatives()) return {};
  const ValueFigures of_fewest = figures_of(question, fewest);
  const auto part = [&](bool all, bool negative) {
    return by_group(question, all ? most : fewest,
                    [&](const JoinRows& met) { return (all ? of_most : of_fewest).magnitude(met, negative); });
  };
  const auto less = [](const Cell& a, const Cell& b) { return arithmetic("-", a, b); };
  return {combine(part(false, false), part(true, true), less), combine(part(true, false), part(false, true), less)};
}

/// The mean of the sure rows, if all doubtful ones were there and had the least value, or the greatest.
std::vector<Breakdown> extreme_means(const Question& question, const GroupedRows& fewest, const GroupedRows& most,
                                     const Breakdown& sure_means) {
  const auto counts = [&](const GroupedRows& rows) {
    return by_group(question, rows, [&](const JoinRows& met) {
      return Cell{Datum::of_real(rows.totals().total(counting(met)).value)};
    });
  };
  const Breakdown doubtful_shares = combine(counts(fewest), counts(most), [](const Cell& sure, const Cell& all) {
    return Cell{Datum::of_real(all.value.number() > 0 ? 1 - sure.value.number() / all.value.number() : 0)};
  });
  const ValueFigures figures = figures_of(question, most);
  Breakdown means = by_group(question, most, [&](const JoinRows& met) {
    return derived({}, figures.possible_values(met, most.source().arguments[0].table), {});
  });
  const auto move_towards = [&](uint64_t identity, Cell& cell) {
    const double share = doubtful_shares.at(identity).value.number();
    const Cell& sure = sure_means.at(identity);
    const Range values = cell.range();
    const Range mean = sure.range();
    if (share <= 0) cell = sure;
    if (share <= 0 || sure.value.is_null()) return;
    cell = derived({},
                   Range{mean.low - share * std::max(mean.low - values.low, 0.0),
                         mean.high + share * std::max(values.high - mean.high, 0.0)},
                   {});
  };
  for (auto& [identity, group] : means.groups) move_towards(identity, group.cell);
  move_towards(0, means.elsewhere);
  return {std::move(means)};
}

}  // namespace

void allow_for_any_doubtful_rows(const Question& question, const Breakdown& of_fewest, const std::string& note,
                                 Breakdown& out) {
  const GroupedRows fewest(question, question.measure.sources[0], Leaning::fewest_rows);
  const GroupedRows most(question, question.measure.sources[0], Leaning::most_rows);
  for (const Breakdown& possible : question.measure.kind == Measure::Kind::sum
                                       ? extreme_sums(question, fewest, most)
                                       : extreme_means(question, fewest, most, of_fewest)) {
    const auto cover = [&](uint64_t identity, Cell& cell) {
      if (!cell.exactly_null()) cell = widen(cell, possible.at(identity), note);
    };
    for (auto& [identity, group] : out.groups) cover(identity, group.cell);
    cover(0, out.elsewhere);
  }
}

}  // namespace synopsis::core
