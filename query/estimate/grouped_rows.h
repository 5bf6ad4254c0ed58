#pragma once

#include "query/estimate/sample_join.h"

namespace synopsis::core {

/// One for each of a source's tables.
std::vector<SampleNeeds> needs_of(const Source& source, Measure::Kind kind);

/// One source's sampled rows, with their groups and values.
class GroupedRows {
 public:
  GroupedRows(const Question& question, const Source& source, Leaning leaning);

  /// Without the tables that change nothing. The rows' tables are its own.
  const Source& source() const { return source_; }
  bool doubtful() const { return gathered_.doubtful; }
  const JoinTotals& totals() const { return *totals_; }
  const JoinRows& rows() const { return gathered_.rows; }
  JoinRows no_rows() const { return JoinRows(rows().size()); }
  SampledExpression& argument(size_t index) { return arguments_[index]; }

  enum class Groups : uint8_t {
    met,       ///< Those that have a sampled row.
    possible,  ///< Where levels can estimate them, also those whose rows meet none in the other tables' samples.
  };
  struct Group {
    size_t index = 0;  ///< Among those that are visited.
    std::vector<Datum> key{};
    const JoinRows& rows;
  };
  template <typename Work>
  using Mapped = std::vector<std::pair<std::vector<Datum>, std::invoke_result_t<Work, const Group&>>>;
  /// The keys of the groups, each with what `work` gives for it; without groups, for all rows. Large joins call it on
  /// several threads, unless it `reads_arguments`.
  template <typename Work>
  Mapped<Work> map(Groups groups, const Work& work, bool reads_arguments = false) const {
    Mapped<Work> out;
    visit_groups(
        groups == Groups::possible && by_levels(), reads_arguments ? 1 : totals_->threads(),
        [&](size_t size) { out.resize(size); },
        [&](Group group) {
          out[group.index].second = work(group);
          out[group.index].first = std::move(group.key);
        });
    return out;
  }

  struct Sizes {
    SampledSize all;
    /// In the order of `Groups::possible`, with nothing for a group that is unlikely. They add up to `all`.
    std::vector<std::optional<SampledSize>> groups;
    SampledSize elsewhere;  ///< Of a group without a sampled row.
  };
  Sizes sizes() const;
  /// The most rows of keys that a table is blind to, where `Groups::met` gives them to none though any may have them.
  double stray_rows() const;

 private:
  const SampledTable& table(size_t index) const { return gathered_.join.tables[index]; }
  bool by_levels() const;
  /// By `group_identity`, if the groups are the values of one tallied column: their shares of its table's rows.
  HashMap<double> tallied_shares() const;
  /// `expect` is told how many groups there are so far, before those are visited.
  void visit_groups(bool unmet_too, unsigned threads, const std::function<void(size_t)>& expect,
                    const std::function<void(Group)>& visit) const;
  std::vector<Datum> key_of(std::span<const uint32_t> groups) const;
  void check_groups(size_t groups) const;
  void prepare_for(size_t index, const ExprPtr& expression);
  void take_values(bool numbers);
  void number_groups(size_t index);

  const Question& question_;
  Source source_;
  Evaluator evaluator_;
  GatheredJoin gathered_;
  DesignSource designs_;
  std::optional<JoinTotals> totals_;
  bool pruned_ = false;  ///< Rows that join nothing in the samples are gone, so parts of the join cannot be estimated.
  std::vector<SampledExpression> arguments_;
  std::vector<size_t> grouped_;                        ///< The tables that have groups.
  std::vector<std::vector<std::vector<Datum>>> keys_;  ///< For each of those and each group, its values.
};

}  // namespace synopsis::core
