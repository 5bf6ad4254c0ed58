// Some rows may count or not: those of a partition that a range cuts, and those with a cell that leaves a condition
// open. A measure then lies between its figure in the world with the fewest rows and that in the world with the most.

#include <cmath>

#include "engine/base/text.h"
#include "engine/families/families.h"
#include "query/choose/doubts.h"
#include "query/choose/measures.h"
#include "query/plan/scan_mapping.h"

namespace synopsis::core {

struct MeasureEstimator::Openness {
  Estimate noted;
  double cut_rows = 0;
  double likely_cut_rows = 0;  ///< How many of those are likely to be as in the world with the most.
  bool cuts = false;
  std::set<uint32_t> doubtful;  ///< The relations whose samples have cells that leave a condition open.
  double tracked = 0;           ///< Rows that a tracked filter may have passed or not.
};

namespace {

using Kind = Measure::Kind;

/// The ends of an interval: the first one's low, and the second one's high.
Cell ends_of(const Cell& lower, const Cell& upper) {
  if (lower.exact() && upper.exact() && lower.value == upper.value) return lower;
  return derived({}, lower.low(), upper.high(), std::array{lower, upper});
}

Cell with_ends(const Cell& likely, const Cell& ends, const std::vector<std::string>& notes) {
  if (ends.exact()) return {ends.value, nullptr, likely.method};
  const auto beyond = [&](const Datum& end, int side) {
    const bool passed = !end.is_null() && !likely.value.is_null() &&
                        side * compare(read_as(likely.value, Reading::natural), read_as(end, Reading::natural)) > 0;
    return passed ? likely.value : end;
  };
  return derived(likely.value, beyond(ends.low(), -1), beyond(ends.high(), 1),
                 std::array{Cell::between({}, {}, {}, notes), likely, ends});
}

Cell or_zero(const Cell& sum) { return sum.exactly_null() ? Cell{Datum::of_integer(0), nullptr, sum.method} : sum; }

Breakdown interpolated(Breakdown fewest, const Breakdown& most, double share) {
  return combine(std::move(fewest), most, [&](const Cell& a, const Cell& b) {
    if (a.value.is_null() && b.value.is_null()) return b;
    const auto number = [](const Cell& cell) { return cell.value.is_null() ? 0 : cell.value.number(); };
    return Cell{Datum::of_real(number(a) + share * (number(b) - number(a))), nullptr, b.method};
  });
}

/// The sum of only the positive, or only the negative, values.
Measure of_sign(Measure sum, bool positive) {
  ExprPtr& value = sum.sources[0].arguments[0].value;
  const Datum zero = value->type == ValueType::integer ? Datum::of_integer(0) : Datum::of_real(0);
  value = make_expr(positive ? Expr::Op::greatest : Expr::Op::least, value->type,
                    {value, make_constant(zero, value->type)});
  return sum;
}

/// Whether one row more or less changes the figure by one at most.
bool counts_each_row_once(const Measure& measure) {
  bool once = measure.sources.empty() || measure.sources[0].join.shape.groups.empty();
  for (const SetPtr& set : measure.sets)
    visit_leaves(*set, [&](const Set& leaf) { once &= !std::holds_alternative<Set::Projection>(leaf.node); });
  return once && (measure.kind == Kind::rows || measure.kind == Kind::distinct);
}

Scan with_cut(Scan scan, const Selection& selection) {
  if (!selection.cut.empty()) scan.selection = std::make_shared<Selection>(selection.with_cut());
  return scan;
}

std::string note_on_cut(const Selection& selection) {
  std::vector<std::string> names;
  for (const CutPartition& each : selection.cut) names.push_back(each.partition->stored.name);
  return fmt::format(
      "the range cuts partition{} {} of table {}, so the interval reaches from none of those rows to all",
      names.size() > 1 ? "s" : "", some_of(names), shown(selection.table->name));
}

}  // namespace

MeasureEstimator::Openness MeasureEstimator::openness_of(const Measure& measure, bool with_samples) {
  Openness open;
  visit_scans(measure, [&](const Scan& scan, bool adds) {
    const Selection& selection = reader_.selections.of(scan);
    if (!selection.cut.empty()) open.noted.note(note_on_cut(selection));
    for (const CutPartition& each : selection.cut) {
      const double rows = std::max(static_cast<double>(each.partition->stored.rows), 1.0);
      open.cuts = true;
      open.cut_rows += rows;
      open.likely_cut_rows += rows * (adds ? each.share : 1 - each.share);
    }
    if (!scan.filtered()) return;
    const Scan widest = with_cut(scan, selection);
    const std::string doubts = with_samples ? doubts_in(reader_, widest, scan.conjuncts()) : "";
    if (!doubts.empty()) return open.doubtful.insert(scan.relation), open.noted.note(doubts);
    const double rows = scan.filter ? reader_.selections.of(widest).doubtful_rows(*scan.filter) : 0;
    open.tracked += rows;
    if (rows == 0) return;
    open.noted.note(
        phrase("{} of table {} could pass the tracked filter or not, for cells that are ambiguous or cannot be read; "
               "roll them in "
               "again with `date_order`, `decimal`, `time_format` or `null`",
               counted(std::llround(rows), "row"), shown(scan.table->name)));
  });
  return open;
}

std::string MeasureEstimator::why_open(const Measure& measure) {
  const Openness open = openness_of(measure, true);
  return open.noted.notes.empty() ? "" : open.noted.notes[0];
}

std::optional<Breakdown> MeasureEstimator::in_world(const Measure& measure, const Openness& open, bool most) {
  return decided(with_scans(measure, [&](const Scan& scan, bool adds) {
    const Scan own = open.doubtful.contains(scan.relation) ? leaning(scan, most != adds) : scan;
    return most == adds ? with_cut(own, reader_.selections.of(scan)) : own;
  }));
}

std::optional<Breakdown> MeasureEstimator::between_worlds(const Measure& measure, const Openness& open,
                                                          Breakdown likely) {
  const auto world = [&](const Measure& asked, bool most) { return in_world(asked, open, most); };
  std::optional<Breakdown> fewest = world(measure, false);
  const std::optional<Breakdown> most = fewest ? world(measure, true) : std::nullopt;
  if (!most) return std::nullopt;
  Breakdown ends = measure.kind == Kind::minimum ? combine(*most, *fewest, ends_of) : combine(*fewest, *most, ends_of);
  if (measure.kind == Kind::sum && measure.sources[0].arguments.size() > 1) {
    ends = transform(std::move(ends), [](const Cell& cell) { return cell.exact() ? cell : Cell::anything(); });
  } else if (measure.kind == Kind::sum) {
    std::array<Breakdown, 2> sums;
    for (const bool upper : {false, true}) {
      const std::optional<Breakdown> gains = world(of_sign(measure, true), upper);
      const std::optional<Breakdown> losses = world(of_sign(measure, false), !upper);
      if (!gains || !losses) return std::nullopt;
      sums.at(upper ? 1 : 0) = transform(combine(*gains, *losses, sum_of), or_zero);
    }
    ends = combine(std::move(ends), combine(sums[0], sums[1], ends_of),
                   [](const Cell& plain, const Cell& by_sign) { return by_sign.exact() ? plain : by_sign; });
  }
  const bool extreme = measure.kind == Kind::minimum || measure.kind == Kind::maximum;
  if (open.cuts && open.doubtful.empty() && !extreme)
    likely = interpolated(std::move(*fewest), *most, open.likely_cut_rows / open.cut_rows);
  Breakdown out =
      combine(std::move(likely), ends, [&](const Cell& a, const Cell& b) { return with_ends(a, b, open.noted.notes); });
  out.unseen = most->unseen;
  return out;
}

/// An average or a ratio, from the bounds of its two parts.
std::optional<Breakdown> MeasureEstimator::bounded_quotient(const Measure& measure) {
  const bool ratio = measure.kind != Kind::average;
  const auto of_sets = [&](SetOp op) { return Measure{Kind::distinct, {}, {chain_set(measure.sets, {op})}}; };
  std::optional<Breakdown> above = bounded(ratio ? of_sets(SetOp::set_intersect) : measure.as(Kind::sum));
  if (!above) return std::nullopt;
  const std::optional<Breakdown> below =
      bounded(!ratio                          ? measure.as(Kind::rows)
              : measure.kind == Kind::jaccard ? of_sets(SetOp::set_union)
                                              : Measure{Kind::distinct, {}, {measure.sets[0]}});
  if (!below) return std::nullopt;
  return combine(std::move(*above), *below, [&](const Cell& a, const Cell& b) {
    if (b.exact() && b.value.number() == 0)
      return Cell{ratio ? Datum::of_real(std::nan("")) : Datum(), nullptr, b.method};
    Cell quotient = arithmetic("/", a, b);
    if (!ratio || quotient.exact()) return quotient;
    const Range unit = {0, 1};
    return derived(Datum::of_real(quotient.value.is_null() ? 0 : unit.clamp(quotient.value.number())),
                   Range{unit.clamp(quotient.range().low), unit.clamp(quotient.range().high)}, {&quotient, 1});
  });
}

std::optional<Breakdown> MeasureEstimator::bounded(const Measure& measure) {
  const auto likely_scan = [&](const Scan& scan, bool) {
    const Selection& selection = reader_.selections.of(scan);
    const auto mostly = [](const CutPartition& each) { return each.share >= 0.5; };
    return std::ranges::any_of(selection.cut, mostly) ? with_cut(scan, selection) : scan;
  };
  bool cuts = false;
  visit_scans(measure, [&](const Scan& scan, bool) { cuts |= !reader_.selections.of(scan).cut.empty(); });
  std::optional<Breakdown> likely = cuts ? decided(with_scans(measure, likely_scan)) : decided(measure);
  if (!likely) return likely;
  for (const Source& source : measure.sources) {
    for (const std::vector<TableExpr>* values : {&source.groups, &source.arguments}) {
      for (const TableExpr& each : *values) {
        const std::string doubts = doubts_in(reader_, source.join.tables[each.table], {each.value});
        if (!doubts.empty()) return obstacle_ = {doubts}, std::nullopt;
      }
    }
  }
  const bool sampled = likely->elsewhere.method == family(Method::sample).name;
  const Openness open = openness_of(measure, sampled);
  if (open.noted.notes.empty()) return likely;
  if (measure.kind == Kind::average || measure.sets.size() == 2) return bounded_quotient(measure);
  if (open.cuts || !open.doubtful.empty()) likely = between_worlds(measure, open, std::move(*likely));
  if (!likely || open.tracked == 0) return likely;
  const double slack = counts_each_row_once(measure) ? open.tracked : unbounded;
  const double least = measure.kind == Kind::rows || measure.kind == Kind::distinct ? 0 : -unbounded;
  return transform(std::move(*likely), [&](const Cell& cell) {
    const Range range = cell.value.is_number() ? cell.range() : Range{0, 0};
    return derived(cell.value, Range{std::max(range.low - slack, least), range.high + slack},
                   std::array{cell, Cell::between({}, {}, {}, open.noted.notes)});
  });
}

}  // namespace synopsis::core
