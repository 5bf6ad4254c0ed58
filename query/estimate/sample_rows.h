#pragma once

// Conditions and expressions on the rows of one table's samples.

#include "engine/base/hash_map.h"
#include "query/estimate/question.h"
#include "query/expression/evaluate.h"

namespace synopsis::core {

Obstacle elements_not_sampled(const ColumnInfo& column);

/// What a question wants of each column of a table's samples, by folded name.
class SampleNeeds {
 public:
  /// Starts with what the scan's conditions read.
  explicit SampleNeeds(const Scan& scan);

  void add(const ExprPtr& expression, bool needs_value);
  /// An expression that is only added up, or counted.
  void add_summand(const ExprPtr& expression);
  /// An expression of which only the least or the greatest value counts, among all the table's rows.
  void add_extreme(const ExprPtr& expression, bool greatest);
  /// A column that is told apart by its hash or its value.
  void add_identity(const std::string& column) { wanted_[column] |= identity | singly; }
  /// A column that the rows are sampled by, unless they are all there.
  void add_key(const std::string& column) { wanted_[column] |= key | singly; }

  std::optional<Obstacle> lack(Reader& reader) const;

  struct Column {
    std::string name;
    bool needs_values = false;
  };
  bool empty() const { return wanted_.empty(); }
  /// If there is just one.
  std::optional<Column> only_column() const;
  std::vector<std::string> columns() const;
  bool wants_keys() const;
  /// A column of which only the sum and the NULLs count, or null.
  const StoredColumn* only_summed() const;
  struct Extreme {
    const StoredColumn* column = nullptr;
    bool greatest = false;
  };
  /// If that is all that is needed.
  const std::optional<Extreme>& only_extreme() const { return extreme_; }

 private:
  static constexpr unsigned identity = 1;
  static constexpr unsigned values = 2;
  static constexpr unsigned key = 4;
  static constexpr unsigned singly = 8;  ///< Not only as part of a sum.
  static unsigned roles_in(const SampleData& data, const std::string& column);

  const Scan& scan_;
  std::map<std::string, unsigned> wanted_;
  std::vector<const StoredColumn*> summed_;
  std::optional<Extreme> extreme_;
};

/// An expression's values in a table's sampled rows. It is worked out once for each value of a column that it reads
/// alone. A key that is no filter gives its hash.
class SampledExpression {
 public:
  struct Result {
    Datum value;
    uint64_t identity = null_hash;
    std::shared_ptr<const Uncertainty> doubt{};  ///< If a cell left it open. `value` is then the likely one.
  };

  SampledExpression(const SampledTable& table, ExprPtr expression, Evaluator& evaluator);

  /// Valid until the next call. Rows of one part are best asked for together.
  const Result& at(const SampledRow& row);

 private:
  struct Input {
    ColumnId id;
    const StoredColumn* column = nullptr;
    ValueType type = ValueType::unknown;
    const Values* values = nullptr;
    const uint64_t* hashes = nullptr;
  };
  void enter(uint32_t part);
  Result compute(size_t row);

  const SampledTable& table_;
  ExprPtr expression_;
  Evaluator& evaluator_;
  std::vector<Input> inputs_;
  std::optional<uint32_t> part_;
  HashMap<uint32_t> places_;  ///< In `results_`, from 1.
  std::vector<Result> results_;
  Result last_;
};

/// A condition as a filter, if it is no more than one. It may stand in `low` or `high`, and then asks for the rows that
/// surely pass it, or possibly.
struct RowFilter {
  Predicate predicate;
  uint8_t passing = passes::likely;

  static std::optional<RowFilter> of(const Expr& condition);
};

/// The rows that pass the conditions.
SampledRows passing_rows(const SampledTable& table, const Exprs& conditions, Evaluator& evaluator);

/// The hash of the tuple in some stored columns of a row, and of its first column. `null_hash` if any is NULL.
std::pair<uint64_t, uint64_t> stored_hashes(const SampleData& data, size_t row, std::span<const std::string> columns,
                                            uint64_t seed);

}  // namespace synopsis::core
