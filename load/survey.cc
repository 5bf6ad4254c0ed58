#include "load/survey.h"

#include <atomic>
#include <deque>
#include <mutex>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/parallel.h"
#include "engine/base/text.h"
#include "engine/input/column_buffer.h"
#include "engine/kernels/kernels.h"
#include "engine/sets/smallest_hashes.h"
#include "engine/values/cell_reader.h"

namespace synopsis::core {
namespace {

constexpr size_t sampled_values = 4096;
/// The first cells of a column are looked at closely, and then one in so many.
constexpr size_t first_looked_at = 512;
constexpr size_t looking_period = 251;
/// The counters of Misra and Gries, which find any value with more than their inverse's share.
constexpr size_t hot_counters = 512;
constexpr uint64_t rows_for_one_thread = 16384;

/// One thread's share of a column.
struct Tallied {
  ColumnSurvey survey;
  SmallestHashes<Tally> values{sampled_values};
  HashMap<int64_t> hot{};
  int64_t looked_at = 0;
  uint64_t passed = 0;

  void count_hot(uint64_t hash) {
    ++looked_at;
    ++hot[hash];
    if (hot.size() <= hot_counters) return;
    for (const auto& [value, count] : std::exchange(hot, HashMap<int64_t>()).entries()) {
      if (count > 1) hot[value] = count - 1;
    }
  }
};

class Lane {
 public:
  explicit Lane(const BuildOptions& options) : options_(options), counter_(options.time_format) {}

  void add(const RowBatch& batch) {
    if (std::exchange(schema_, batch.schema) != batch.schema) bind(*schema_);
    for (size_t i = 0; i < bound_.size(); ++i) add(batch.columns[i], batch.rows, *bound_[i]);
  }

  void bind(const Schema& schema) {
    bound_.clear();
    for (const std::string& name : schema.names) {
      Tallied*& column = by_name_[fold(name)];
      if (column == nullptr) column = &columns.emplace_back(Tallied{{name}});
      column->survey.spellings.lists |= schema.lists.contains(bound_.size());
      bound_.push_back(column);
    }
    if (columns.size() > limits::columns)
      fail(ErrorCode::over_limit, "a table may have at most {} columns", limits::columns);
  }

  std::deque<Tallied> columns;

 private:
  void add(RawColumn raw, size_t rows, Tallied& column) {
    if (raw.form == RawColumn::Form::text && !options_.nulls.empty()) {
      const RawColumn given = raw;
      raw.cells =
          buffer_
              .cells(rows, {},
                     [&](size_t row) {
                       return std::ranges::count(options_.nulls, given.cells[row]) > 0 ? null_cell : given.cells[row];
                     })
              .cells;
    }
    counter_.count(raw, rows, column.survey.spellings);
    if (raw.form == RawColumn::Form::unsupported) return;
    hash(raw, rows);
    const bool has_null_words = raw.form == RawColumn::Form::text && !column.survey.spellings.null_words.empty();
    for (size_t row = 0; row < rows; ++row) {
      if (hashes_[row] == null_hash || (has_null_words && is_null_word(raw.cells[row]))) continue;
      if (hashes_[row] < column.values.threshold()) ++column.values[hashes_[row]].count;
      if (++column.passed > first_looked_at && column.passed % looking_period != 0) continue;
      if (column.passed > first_looked_at) column.count_hot(hashes_[row]);
      if (raw.form == RawColumn::Form::text || raw.form == RawColumn::Form::integer)
        column.survey.shapes.count(plain_text(raw, row));
    }
  }

  void hash(const RawColumn& raw, size_t rows) {
    hashes_.resize(rows);
    if (raw.form == RawColumn::Form::text)
      return void(hash_cells(raw.cells.first(rows), true, survey_seed, hashes_.data()));
    hash_words(raw.words.first(rows), survey_seed, hashes_.data());
    for (size_t row = 0; row < rows; ++row) {
      // Data frames make floats of the integers in a column with NULLs.
      const auto whole =
          raw.form == RawColumn::Form::real ? whole_number(std::bit_cast<double>(raw.words[row])) : std::nullopt;
      if (whole) hashes_[row] = hash_word(*whole, survey_seed);
      if (!raw.valid.empty() && raw.valid[row] == 0) hashes_[row] = null_hash;
    }
  }

  const BuildOptions& options_;
  SpellingCounter counter_;
  ColumnBuffer buffer_;
  std::vector<uint64_t> hashes_;
  std::shared_ptr<const Schema> schema_;
  std::map<std::string, Tallied*> by_name_;
  std::vector<Tallied*> bound_;
};

class Surveyor {
 public:
  Surveyor(std::span<const InputSource> sources, const BuildOptions& options) : options_(options) {
    const unsigned threads = std::min(options.threads == 0 ? available_cores() : options.threads, limits::threads);
    for (unsigned i = 0; i < threads; ++i) lanes_.emplace_back(options);
    for (const InputSource& source : sources) total_bytes_ += source.bytes;
    for (const InputSource& source : sources) read(*source.open({}, [this] { report(0); }));
  }

  TableSurvey finish() {
    TableSurvey out = {{}, rows_, semicolons_};
    std::map<std::string, size_t> places;
    std::vector<std::vector<Tallied*>> shares;
    for (Lane& lane : lanes_) {
      for (Tallied& column : lane.columns) {
        const auto [place, added] = places.try_emplace(fold(column.survey.name), shares.size());
        (added ? shares.emplace_back() : shares[place->second]).push_back(&column);
      }
    }
    for (const std::vector<Tallied*>& column : shares) out.columns.push_back(added_up(column));
    return out;
  }

 private:
  static ColumnSurvey added_up(std::span<Tallied* const> shares) {
    ColumnSurvey sum = {shares[0]->survey.name};
    HashMap<int64_t> hot;
    int64_t looked_at = 0;
    int64_t hottest = 0;
    for (Tallied* share : shares) {
      sum.spellings.add(share->survey.spellings);
      sum.shapes.add(share->survey.shapes);
      const HashSample own = share->values.finish();
      sum.values = add_up(std::array<const HashSample*, 2>{&sum.values, &own}, sampled_values);
      looked_at += share->looked_at;
      for (const auto& [value, count] : share->hot.entries()) hottest = std::max(hottest, hot[value] += count);
    }
    // A value that was met only a few times may have been met by chance.
    constexpr int64_t fewest_meetings = 5;
    sum.hottest_share = hottest < fewest_meetings ? 0 : static_cast<double>(hottest) / static_cast<double>(looked_at);
    return sum;
  }

  void report(uint64_t bytes) const {
    if (options_.progress && !options_.progress({rows_, bytes_ + bytes, total_bytes_}))
      fail(ErrorCode::cancelled, "the load was cancelled");
  }

  void read(Input& input) {
    semicolons_ |= input.schema()->semicolons;
    lanes_[0].bind(*input.schema());
    {
      std::vector<std::jthread> helpers;
      const uint64_t before = rows_;
      size_t started = 1;
      work(input, lanes_[0], [&] {
        report(input.bytes_read());
        for (; rows_ - before > rows_for_one_thread && started < lanes_.size(); ++started)
          add_helper(helpers, [&, &lane = lanes_[started]] { work(input, lane, [] {}); });
      });
    }
    if (failure_) std::rethrow_exception(failure_);
    if (worst_) fail_at(input.place(worst_->line), ErrorCode::bad_input, "{}", worst_->cause);
    input.finish();
    bytes_ += input.bytes_read();
  }

  void work(Input& input, Lane& lane, const std::function<void()>& after_batch) {
    try {
      const std::unique_ptr<Cursor> cursor = input.cursor();
      for (RowBatch batch; cursor->next(batch); batch.bad_rows.clear()) {
        if (batch.rows > 0) lane.add(batch);
        rows_ += batch.rows;
        if (!tolerate(batch.bad_rows)) return input.stop();
        after_batch();
      }
    } catch (...) {
      const std::lock_guard lock(mutex_);
      if (!failure_) failure_ = std::current_exception();
      input.stop();
    }
  }

  bool tolerate(std::span<const BadRow> rows) {
    const std::lock_guard lock(mutex_);
    for (const BadRow& row : rows) {
      const bool refused = (bad_rows_ += row.lines) > options_.skip_bad_rows || row.fatal;
      if (refused && (!worst_ || row.line < worst_->line)) worst_ = row;
    }
    return rows.empty() || !worst_;
  }

  const BuildOptions& options_;
  std::deque<Lane> lanes_;
  std::atomic<uint64_t> rows_ = 0;
  uint64_t bytes_ = 0;
  uint64_t total_bytes_ = 0;
  bool semicolons_ = false;
  std::mutex mutex_;
  uint64_t bad_rows_ = 0;
  std::optional<BadRow> worst_;
  std::exception_ptr failure_;
};

}  // namespace

bool ColumnSurvey::repeats() const {
  return std::ranges::any_of(values.counts, [](int64_t count) { return count > 1; }) ||
         distinct() < 0.9 * static_cast<double>(cells());
}

TableSurvey survey(std::span<const InputSource> sources, const BuildOptions& options) {
  return Surveyor(sources, options).finish();
}

}  // namespace synopsis::core
