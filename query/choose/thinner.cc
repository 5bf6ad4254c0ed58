#include "query/choose/thinner.h"

#include "engine/families/akmv/akmv.h"
#include "query/choose/projected_groups.h"
#include "query/estimate/sample_sets.h"

namespace synopsis::core {
namespace {

using Kind = Measure::Kind;

/// An answer whose intervals reach further than this share is worth so many entries.
constexpr double poor_reach = 0.1;
constexpr double entries_for_a_poor_answer = 4 * worthwhile_rows;
/// A sample takes at least so much memory.
constexpr double least_bytes_per_entry = 40;

Breakdown figures_of(const Decision& decision) {
  return decision.best.breakdown.value_or(Breakdown{{}, Cell::of(decision.best.estimate, false)});
}

std::vector<const Cell*> cells_of(const Breakdown& figures) {
  std::vector<const Cell*> cells;
  for (const auto& [identity, group] : figures.groups) cells.push_back(&group.cell);
  cells.push_back(&figures.elsewhere);
  return cells;
}

double relative_error(const Breakdown& figures) {
  double reach = 0;
  double size = 0;
  for (const Cell* cell : cells_of(figures)) {
    if (cell->value.is_number()) size += std::abs(cell->value.number());
    if (!cell->exact()) reach += cell->value.is_number() ? (cell->range().high - cell->range().low) / 2 : unbounded;
  }
  return reach == 0 ? 0 : reach / size;
}

/// A column's values, if it has so few that it knows them all.
std::optional<double> all_values(Reader& reader, const Scan& table, const std::string& column) {
  const Selection& selection = reader.selections.of(table);
  if (!selection.has(column_spec(column))) return std::nullopt;
  const MultisetPtr all = reader.synopses.multiset(selection, column_spec(column));
  return all->sample->whole() ? std::optional(all->bounds.distinct.high) : std::nullopt;
}

bool may_have_full_operand(Reader& reader, const Set& set, const ChoiceOptions& options) {
  bool may = false;
  visit_leaves(set, [&](const Set& leaf) {
    const auto* columns = std::get_if<Set::Columns>(&leaf.node);
    if (may || columns == nullptr || columns->names.size() != 1 || !columns->table.filtered()) return;
    const std::optional<double> all = all_values(reader, columns->table, columns->names[0]);
    if (!all) return;
    const auto alone = decide(reader, {Kind::distinct, {}, {std::make_shared<Set>(leaf)}}, options);
    const auto* found = std::get_if<Decision>(&alone);
    may = found == nullptr || (!found->best.estimate.exact && found->best.estimate.high >= *all);
  });
  return may;
}

/// A set of values is also exact once all that the column has were seen, which takes rows and not luck.
bool may_have_all_values(Reader& reader, const Measure& measure, const Breakdown& figures,
                         const ChoiceOptions& options) {
  double most = 0;
  for (const Cell* cell : cells_of(figures)) most = std::max(most, cell->exact() ? 0 : cell->range().high);
  std::vector<SetPtr> sets = measure.sets;
  for (const Source& source : measure.sources) {
    const StoredColumn* column = source.arguments.size() == 1 ? source.arguments[0].value->origin() : nullptr;
    if (measure.kind == Kind::distinct && column != nullptr) {
      const auto all = all_values(reader, source.join.tables[source.arguments[0].table], column->folded);
      if (all && most >= *all) return true;
    }
    for (const auto& partners : source.join.partners)
      std::ranges::transform(partners, std::back_inserter(sets), &Partner::set);
  }
  return std::ranges::any_of(sets, [&](const SetPtr& set) { return may_have_full_operand(reader, *set, options); });
}

/// A figure is exact over a range only if it is over each partition, so two of them show where it cannot be.
bool exact_in_probe(const Breakdown& figures, const Breakdown& probed) {
  for (const auto& [identity, group] : probed.groups) {
    if (group.cell.exact() && !figures.at(identity).exact()) return true;
  }
  const auto unlisted = [&](const auto& group) {
    return !group.second.cell.exact() && !probed.groups.contains(group.first);
  };
  return probed.elsewhere.exact() && (!figures.elsewhere.exact() || std::ranges::any_of(figures.groups, unlisted));
}

/// Nothing if the attempt passes a limit other than time. What it will take cannot be told before the samples are read.
std::optional<Decision> within_limits(Reader& reader,
                                      const std::function<std::variant<Decision, Obstacle>()>& attempt) {
  const Budget before = reader.budget;
  const size_t samples = reader.synopses.samples_read();
  try {
    std::variant<Decision, Obstacle> outcome = attempt();
    if (auto* decision = std::get_if<Decision>(&outcome)) return std::move(*decision);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::over_limit) throw;
  }
  reader.synopses.forget_samples_since(samples);
  reader.budget.forget_since(before);
  reader.budget.check();
  return std::nullopt;
}

void note_roll_ups(Attempt& attempt) {
  const std::string note =
      "a long range was read from thinner roll-ups; for a narrower interval, end the query with: with (detail = full)";
  if (!attempt.breakdown) return attempt.estimate.note(note);
  attempt.breakdown = transform(std::move(*attempt.breakdown), [&](const Cell& cell) {
    if (cell.exact()) return cell;
    auto noted = std::make_shared<Uncertainty>(*cell.uncertainty);
    noted->notes.push_back(note);
    return Cell{cell.value, std::move(noted), cell.method};
  });
}

}  // namespace

std::variant<Decision, Obstacle> decide_in_least_detail(Reader& reader, const Measure& measure,
                                                        const ChoiceOptions& options) {
  const auto ask = [&](const ChoiceOptions& how) {
    return measure.grouped() ? decide_groups(reader, measure, how) : decide(reader, measure, how);
  };
  if (options.full_detail) return ask(options);
  const ReadLog log_before = reader.log;
  reader.selections.read_in(Detail::rolled_up);
  auto outcome = ask(options);
  const Selections::Thinning thinning = reader.selections.thinning();
  if (thinning.full_cost == 0) return outcome;
  const auto in_full = [&] {
    reader.log = log_before;
    reader.selections.read_in(Detail::full);
    return ask(options);
  };
  auto* decision = std::get_if<Decision>(&outcome);
  if (decision == nullptr) return in_full();
  const Breakdown figures = figures_of(*decision);
  if (std::ranges::all_of(cells_of(figures), &Cell::exact)) return outcome;
  const bool sampled = std::ranges::count(decision->candidates, Method::sample, &Candidate::method) > 0;
  // Without a sample, the answer can gain only from whole ones, and those are read only if they are small.
  if (!sampled && thinning.fewest_whole_rows > worthwhile_rows) return outcome;

  const auto could_be_exact = [&] {
    if (measure.kind == Kind::minimum || measure.kind == Kind::maximum) return true;
    const ReadLog log = reader.log;
    bool could = may_have_all_values(reader, measure, figures, options);
    if (!could) {
      reader.selections.read_in(Detail::probe);
      // Sums of other synopses stay exact by themselves, so it says nothing that those of a few partitions are.
      ChoiceOptions probing = options;
      if (measure.join_size() != nullptr && sampled) probing.method = Method::sample;
      const auto probed = ask(probing);
      could =
          !std::holds_alternative<Decision>(probed) || exact_in_probe(figures, figures_of(std::get<Decision>(probed)));
      reader.selections.read_in(Detail::rolled_up);
    }
    reader.log = log;
    return could;
  };
  const bool fits = reader.budget.has_room_for(least_bytes_per_entry * thinning.full_cost);
  const bool poor = thinning.full_cost <= entries_for_a_poor_answer && relative_error(figures) > poor_reach;
  if (fits && (poor || could_be_exact())) {
    const ReadLog log = reader.log;
    std::optional<Decision> full = within_limits(reader, in_full);
    // The planner may find the partitions' samples too dear, and settle for a method that the roll-ups beat.
    if (full && (full->best.method == Method::sample || relative_error(figures_of(*full)) <= relative_error(figures)))
      return std::move(*full);
    reader.log = log;
    reader.selections.read_in(Detail::rolled_up);
  }
  if (decision->best.method == Method::sample) note_roll_ups(decision->best);
  return outcome;
}

}  // namespace synopsis::core
