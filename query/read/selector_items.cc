// What each kind of selector item means.

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/natural_order.h"
#include "engine/base/text.h"
#include "engine/values/moments.h"
#include "query/read/partition_finder.h"
#include "storage/keys.h"

namespace synopsis::core {
namespace {

using Kind = SelectorItem::Kind;

/// The time that an end of a range stands for: a period, or the minute or the second of a time of day.
std::optional<Span> span_of(const std::string& name, const Table& table) {
  if (const std::optional<Period> period = Period::named(name)) return period->span();
  const std::optional<Literal> time = name.find(':') == std::string::npos ? std::nullopt : MomentReader().written(name);
  if (!time) return std::nullopt;
  const int64_t start = time->floating ? time->word : TimeZone::named(table.time_zone).wall_clock(time->word);
  return Span{start, start + (name.find(':', name.find(':') + 3) == name.find(':') + 3 ? 1 : 60) * micros_per_second};
}

bool timed(const PartitionPtr& partition) { return !partition->coverage().pieces.empty(); }

}  // namespace

const Variable& PartitionFinder::variable_of(const Bound& bound, const Variables& variables) const {
  const auto variable = std::ranges::find(variables, bound.name, &Variable::name);
  if (variable != variables.end()) return *variable;
  fail(ErrorCode::bad_input, "${0} is not defined; end the query with: for each {0} in {1}", printable(bound.name),
       printable(quote_name(table_.name)));
}

/// The name that a bound stands for. Nothing if an offset leads off the table, and then `before_first` says which end.
std::optional<std::string> PartitionFinder::resolve(const Bound& bound, const Variables& variables,
                                                    bool& before_first) {
  if (!bound.variable) return bound.name;
  const std::string& value = variable_of(bound, variables).value;
  if (bound.offset == 0) return value;
  if (const std::optional<Period> period = Period::named(value)) return period->shifted(bound.offset).name();
  const Index& all = index();
  const auto at = std::ranges::lower_bound(all, natural_key(value), {}, &PartitionRef::key);
  const bool present = at != all.end() && (*at)->stored.name == value;
  const int64_t position = at - all.begin() + bound.offset - (!present && bound.offset > 0 ? 1 : 0);
  before_first = position < 0;
  if (before_first || position >= std::ssize(all)) return std::nullopt;
  return all[position]->stored.name;
}

void PartitionFinder::find_name(const Bound& bound, const Variables& variables, bool names_first, Shares& found) {
  bool early = false;
  const std::optional<std::string> name = resolve(bound, variables, early);
  const PartitionPtr own = name ? named(*name) : nullptr;
  if (own) found.push_back({own, 1});
  if (own && (names_first || (bound.variable && bound.offset == 0 && !variable_of(bound, variables).period))) return;
  bool any = own != nullptr;
  if (const std::optional<Period> period = name ? Period::named(*name) : std::nullopt) {
    scan_calendar(period->span(), [&](const PartitionPtr& each) {
      found.push_back({each, each->coverage().share_in(period->span())});
      return any = true;
    });
  }
  if (any || bound.variable) return;
  std::vector<std::string> names;
  for (const PartitionPtr& each : index()) names.push_back(each->stored.name);
  fail(ErrorCode::not_found, "table {} has no partition {}{}", shown(table_.name), shown(bound.name),
       suggestion(bound.name, names));
}

void PartitionFinder::find_glob(const std::string& glob, Shares& found) {
  std::string prefix = glob.substr(0, glob.find_first_of("*?"));
  while (!prefix.empty() && is_digit(prefix.back())) prefix.pop_back();  // More digits would change how these sort.
  const std::string start = range_start(prefix);
  scan(start, start.empty() ? "" : keys::after(start), [&](const PartitionPtr& each) {
    if (matches_glob(glob, each->stored.name)) found.push_back({each, 1});
    return true;
  });
  // 2026-03-* means the days of March, also once they have been merged.
  const std::optional<Period> period =
      glob.ends_with("-*") ? Period::named(glob.substr(0, glob.size() - 2)) : std::nullopt;
  for (const std::string& name : period ? table_.merged : std::set<std::string>()) {
    if (const PartitionPtr merged = named(name)) found.push_back({merged, merged->coverage().share_in(period->span())});
  }
  if (const PartitionPtr whole = period ? named(period->name()) : nullptr; whole && !whole->stored.provenance)
    found.push_back({whole, 1});
}

// An end that is a time is held against a partition's place in the calendar, if that has one, and else against its
// name.
void PartitionFinder::find_range(const SelectorItem& item, const Variables& variables, Shares& found) {
  bool from_early = false;
  bool to_early = false;
  const std::optional<std::string> from = resolve(item.from, variables, from_early);
  const std::string to = resolve(item.to, variables, to_early).value_or("");
  if ((!from && !from_early) || to_early) return;
  const std::string start = range_start(from.value_or(""));
  const std::string stop = to.empty() ? "" : range_stop(to);
  const std::optional<Span> first = span_of(from.value_or(""), table_);
  const std::optional<Span> last = span_of(to, table_);
  // The rows whose date is NULL are neither the newest nor after any day, though their partition's name sorts so.
  const bool with_null = (item.from.name.empty() && item.to.name.empty()) || item.from.name == null_partition ||
                         item.to.name == null_partition;
  scan(start, stop, [&](const PartitionPtr& each) {
    if ((with_null || each->stored.name != null_partition) && !((first || last) && timed(each)))
      found.push_back({each, 1});
    return true;
  });
  if (!first && !last) return;
  const Span window = {first.value_or(Span()).from, last.value_or(Span()).to};
  scan_calendar(window, [&](const PartitionPtr& each) {
    if ((first || each->key >= start) && (last || stop.empty() || each->key < stop))
      found.push_back({each, each->coverage().share_in(window)});
    return true;
  });
}

std::optional<Span> PartitionFinder::last_window(const SelectorItem& item) {
  std::optional<int64_t> end;
  for (const PartitionPtr& each : index()) {
    if (timed(each)) end = std::max(end.value_or(INT64_MIN), each->coverage().span().to);
  }
  if (!end && !index().empty()) {
    fail(ErrorCode::bad_input,
         "no partition of table {} is a period of the calendar; write last {} to count partitions, or roll in with "
         "`partition_by=day(COLUMN)`",
         shown(table_.name), item.count);
  }
  return end ? std::optional(Span{add_units(*end, *item.unit, -static_cast<int64_t>(item.count)), *end}) : std::nullopt;
}

void PartitionFinder::find_last(const SelectorItem& item, Shares& found) {
  const bool before = item.kind == Kind::before_last;
  if (item.unit) {
    const std::optional<Span> window = last_window(item);
    for (const PartitionPtr& each : index()) {
      const double share = window && timed(each) ? each->coverage().share_in(*window) : 0;
      if (timed(each)) found.push_back({each, !before ? share : share == 0 ? 1 : 0});
    }
    return;
  }
  uint64_t passed = 0;
  const Visit newest_first = [&](const PartitionPtr& each) {
    if (each->stored.name != null_partition && (passed++ < item.count) != before) found.push_back({each, 1});
    return before || passed < item.count;
  };
  const auto is_timed = [&](const std::string& name) { return timed(named(name)); };
  if (std::ranges::none_of(table_.merged, is_timed)) return scan("", "", newest_first, true);
  // A merged partition's name need not sort where its time does.
  Index ordered = index();
  std::ranges::stable_sort(
      ordered, {}, [](const PartitionPtr& each) { return timed(each) ? each->coverage().span().to : INT64_MAX; });
  std::find_if_not(ordered.rbegin(), ordered.rend(), newest_first);
}

Found PartitionFinder::find(const Selector& selector, const Variables& variables, bool names_first) {
  Found out;
  Shares found;
  if (selector.empty()) find_range({Kind::range}, {}, found);
  if (selector.empty() && found.empty())
    out.notes.push_back(fmt::format("table {} has no partitions", shown(table_.name)));
  for (const SelectorItem& item : selector) {
    const auto before = std::ssize(found);
    if (item.kind == Kind::name) find_name(item.from, variables, names_first, found);
    if (item.kind == Kind::glob) find_glob(item.from.name, found);
    if (item.kind == Kind::range) find_range(item, variables, found);
    if (item.kind == Kind::last || item.kind == Kind::before_last) find_last(item, found);
    found.erase(
        std::remove_if(found.begin() + before, found.end(), [](const CutPartition& each) { return each.share == 0; }),
        found.end());
    if (std::ssize(found) == before)
      out.notes.push_back(
          printable(fmt::format("{}[{}] matches no partition", quote_name(table_.name), to_text({item}))));
  }
  const auto earlier = [](const CutPartition& a, const CutPartition& b) {
    return std::tie(a.partition->key, b.share) < std::tie(b.partition->key, a.share);
  };
  if (!std::ranges::is_sorted(found, earlier)) std::ranges::sort(found, earlier);
  for (size_t i = 0; i < found.size(); ++i) {
    if (i > 0 && found[i].partition->stored.stamp == found[i - 1].partition->stored.stamp) continue;
    found[i].share == 1 ? out.whole.push_back(found[i].partition) : out.cut.push_back(found[i]);
  }
  return out;
}

/// The time that an item names, whatever partitions there are. An open end is the calendar's.
std::optional<Span> PartitionFinder::window_of(const SelectorItem& item, const Variables& variables) {
  if (item.kind == Kind::last && item.unit) return last_window(item);
  if (item.kind != Kind::name && item.kind != Kind::range) return std::nullopt;
  bool early = false;
  const auto span = [&](const Bound& bound) {
    return span_of(resolve(bound, variables, early).value_or(""), table_).value_or(Span());
  };
  return Span{span(item.from).from, span(item.kind == Kind::name ? item.from : item.to).to};
}

std::vector<Period> PartitionFinder::periods(const Selector& selector, const Variables& variables, CalendarUnit unit) {
  Found found = find(selector, variables);
  for (const CutPartition& each : found.cut) found.whole.push_back(each.partition);
  Span reach = {INT64_MAX, INT64_MIN};
  for (const PartitionPtr& each : found.whole) {
    if (!timed(each) && each->stored.name != null_partition) {
      fail(
          ErrorCode::bad_input,
          "partition {} of table {} is no period of the calendar; leave it out of the selector, or leave out \"by {}\"",
          shown(each->stored.name), shown(table_.name), unit_name(unit));
    }
    for (const Coverage::Piece& piece : each->coverage().pieces)
      reach = {std::min(reach.from, piece.rows.from), std::max(reach.to, piece.rows.to)};
  }
  // Idle periods at an end that the selector gives have their rows too.
  if (const std::optional<Span> window = selector.size() == 1 ? window_of(selector[0], variables) : std::nullopt)
    reach = {window->from == Span().from ? reach.from : window->from, window->to == Span().to ? reach.to : window->to};
  std::vector<Period> all;
  for (int64_t time = reach.from; time < reach.to; time = all.back().span().to) {
    if (all.size() == limits::answers)
      fail(ErrorCode::over_limit, "for each may give at most {} answers; select fewer partitions", limits::answers);
    all.emplace_back(time, unit);
  }
  return all;
}

}  // namespace synopsis::core
