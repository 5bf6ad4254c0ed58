#include "engine/builder/findings.h"
#include "engine/base/natural_order.h"

#include <algorithm>

#include "engine/base/fail.h"
#include "engine/base/text.h"

namespace synopsis::core {
namespace {

constexpr size_t most_examples = 5;
constexpr size_t most_notes = 20;

}  // namespace

bool Findings::tolerate(std::vector<BadRow>& bad_rows) {
  if (bad_rows.empty()) return true;
  const std::lock_guard lock(mutex_);
  for (const BadRow& row : bad_rows) skipped_ += row.lines;
  refused_ |= skipped_ > job_.options.skip_bad_rows ||
              std::any_of(bad_rows.begin(), bad_rows.end(), [](const BadRow& row) { return row.fatal; });
  std::move(bad_rows.begin(), bad_rows.end(), std::back_inserter(earliest_));
  const bool skipping = job_.options.skip_bad_rows > 0;
  std::sort(earliest_.begin(), earliest_.end(), [&](const BadRow& a, const BadRow& b) {
    return std::pair(skipping && !a.fatal, a.line) < std::pair(skipping && !b.fatal, b.line);
  });
  earliest_.resize(std::min(earliest_.size(), most_examples));
  return !refused_;
}

void Findings::note(std::string text) {
  if (notes_.size() < most_notes && std::count(notes_.begin(), notes_.end(), text) == 0)
    notes_.push_back(std::move(text));
}

void Findings::absorb(const BatchFeeder& feeder, const Input& input) {
  const std::lock_guard lock(mutex_);
  const Binding& binding = feeder.binding();
  for (const std::string& text : binding.notes) note(fmt::format("{}: {}", input.name(), text));
  if (doubtful_time_.empty()) doubtful_time_ = feeder.time_evidence().ambiguity;
  for (size_t i = 0; i < binding.columns.size(); ++i) {
    const Binding::Column& column = binding.columns[i];
    if (column.source == Binding::absent) continue;
    const auto [place, added] = places_.try_emplace(fold(column.name), columns_.size());
    if (added) columns_.push_back({column.name});
    columns_[place->second].current.add(feeder.evidence(i));
    columns_[place->second].kept |= column.kept;
  }
  for (size_t i = 0; feeder.schema().open && i < feeder.schema().names.size(); ++i) {
    fields_.try_emplace(fold(feeder.schema().names[i]), feeder.schema().names[i]);
  }
}

void Findings::record_failure(std::exception_ptr failure) {
  const std::lock_guard lock(mutex_);
  if (!failure_) failure_ = std::move(failure);
}

void Findings::check_decimal_marks(const Input& input) {
  for (Column& column : columns_) {
    const ColumnEvidence found = std::exchange(column.current, {});
    const auto in_doubt = [&](uint8_t seen) {
      return (seen & marks::assumed) != 0 &&
             ((seen & marks::comma) != 0 || (input.schema()->semicolons && (seen & marks::point) == 0));
    };
    if (in_doubt(found.census_marks) && found.census.holds() == Sense::number) {
      either_decimal_ = true;
      ++column.evidence.census.ambiguous;
      note(
          phrase("column {} has numbers such as 1.234, which could have a decimal mark or a thousands separator; say "
                 "which with `decimal=.` or `decimal=,`",
                 shown(column.name)));
    }
    if (in_doubt(found.marks)) {
      fail_at({input.name()}, ErrorCode::bad_input,
              "column {}: {} could have a decimal mark or a thousands separator; say which is the decimal "
              "mark with `decimal=.` or `decimal=,`",
              shown(column.name), shown(found.assumed));
    }
    column.evidence.add(found);
  }
}

void Findings::finish_input(Input& input) {
  if (refused_) {
    const bool counted_out = job_.options.skip_bad_rows > 0 && !earliest_[0].fatal;
    fail_at(input.place(earliest_[0].line), ErrorCode::bad_input, "{}{}", earliest_[0].cause,
            counted_out ? fmt::format(" (the first of more than {} bad rows)", job_.options.skip_bad_rows) : "");
  }
  if (failure_) std::rethrow_exception(failure_);
  input.finish();
  check_decimal_marks(input);
  for (std::string& text : input.notes()) note(std::move(text));
  for (const BadRow& row : std::exchange(earliest_, {})) {
    if (examples_.size() < most_examples)
      examples_.push_back(fmt::format("skipped {}: {}", to_text(input.place(row.line)), row.cause));
  }
}

Conventions Findings::conventions() const {
  Conventions conventions = job_.rules.conventions;
  if (either_decimal_) conventions.decimal = either_decimal;
  return conventions;
}

void Findings::add_notes(const Column& column) {
  const ColumnEvidence& found = column.evidence;
  const Census& census = found.census;
  const std::string name = shown(column.name);
  const Sense held = census.holds();
  if (!census.null_word.empty()) {
    note(phrase("column {} holds {} and {}, which was counted as a value; if it means NULL, give `null={}`", name,
                held == Sense::time      ? "times"
                : held == Sense::boolean ? "booleans"
                                         : "numbers",
                shown(census.null_word), census.null_word));
  }
  if (!found.ambiguity.empty() && (held != Sense::text || census.cells() == 0)) {
    note(fmt::format("column {}{}: {}", name,
                     census.ambiguous > 0 ? " has " + counted(census.ambiguous, "ambiguous cell") : "",
                     found.ambiguity));
  }
  // Single letters are as likely to be codes, such as F and M, as to be true and false.
  if (held != Sense::text && census.words > 0 && (held != Sense::boolean || found.a_word.size() > 1))
    note(fmt::format("column {} has {} that filters cannot read: {} {}", name, counted(census.words, "cell"),
                     shown(found.a_word), why_uncertain({}, held)));
  if (found.lost_decimals)
    note(
        phrase("column {} has times finer than a microsecond, and a timestamp drops the rest; leave it as auto to keep "
               "them apart",
               name));
  for (std::string& text : notes_on_traits(column.name, found.traits)) note(std::move(text));
}

void Findings::conclude(Delivery& delivery) {
  if (!fields_.empty()) {
    std::vector<std::string> names;
    for (const auto& [folded, name] : fields_) names.push_back(name);
    for (const Column& column : columns_) {
      if (!fields_.contains(fold(column.name))) names.push_back(column.name);
    }
    require_columns(job_, names, "the input");
  }
  std::vector<ColumnInfo> seen;
  for (Column& column : columns_) {
    ColumnEvidence& found = column.evidence;
    if (found.census.holds() == Sense::text)
      found.census.null_word = found.typed && !found.words ? found.null_word : "";
    if (found.words) found.traits &= ~trait::padded_decimals;
    add_notes(column);
    if (found.wide) found.census.ambiguous = std::max<uint64_t>(found.census.ambiguous, 1);
    if (column.kept)
      seen.push_back({.name = column.name, .kinds = found.kinds, .traits = found.traits, .census = found.census});
  }
  if (!doubtful_time_.empty()) note(fmt::format("column {}: {}", shown(job_.partition_column), doubtful_time_));
  const std::vector<Partition>& partitions = delivery.partitions;
  const auto in_1970 = [](const Partition& partition) { return partition.name.starts_with("1970"); };
  const auto dated_later = [&](const Partition& partition) {
    return !in_1970(partition) && partition.name != null_partition;
  };
  if (job_.partition_unit && std::any_of(partitions.begin(), partitions.end(), in_1970) &&
      std::none_of(partitions.begin(), partitions.end(), dated_later)) {
    note(fmt::format("every time in column {} falls in 1970; {}", shown(job_.partition_column),
                     job_.options.time_format.empty()
                         ? "bare numbers are read as Unix seconds, so save a spreadsheet's day numbers as dates"
                         : marked("check the unit in `time_format`")));
  }
  learn_columns(delivery.columns, seen);
  delivery.skipped_rows = skipped_;
  delivery.notes = std::move(examples_);
  delivery.notes.insert(delivery.notes.end(), notes_.begin(), notes_.end());
}

}  // namespace synopsis::core
