#include "engine/builder/build.h"

#include <filesystem>
#include <set>
#include <thread>

#include "engine/base/fail.h"
#include "engine/base/parallel.h"
#include "engine/base/text.h"
#include "engine/builder/batch_feeder.h"
#include "engine/builder/findings.h"
#include "engine/families/families.h"

namespace synopsis::core {
namespace {

/// An input gets more threads once it has proved longer than this.
constexpr uint64_t rows_for_one_thread = 8192;

/// Each thread's run takes some 18 MB.
constexpr unsigned most_threads_with_runs = 32;

class RollIn {
 public:
  RollIn(const BuildPlan& plan, const BuildOptions& options, bool digest)
      : job_(plan, options, digest), partitions_(job_.context), findings_(job_) {}

  void read(const Files& files) {
    if (files.paths.empty()) fail(ErrorCode::bad_input, "there are no files to roll in");
    read(sources_of(files));
  }
  void read(std::span<const InputSource> sources) {
    std::map<std::string, std::string> paths;
    for (const InputSource& source : sources) {
      progress_.total_bytes += source.bytes;
      if (named()) continue;
      if (source.path == "-")
        fail(ErrorCode::bad_input,
             "standard input has no name to give its partition; give `partition` or `partition_by`");
      const auto [other, added] = paths.try_emplace(source.partition, source.path);
      std::error_code error;
      if (!added && (other->second != source.path || !std::filesystem::is_directory(source.path, error))) {
        fail(ErrorCode::bad_input,
             "{} and {} would both be partition {}; give `partition` to add them up, or roll them in apart",
             shown(other->second), shown(source.path), shown(other->first));
      }
    }
    for (const InputSource& source : sources)
      read_input(*source.open(column_rules(), [this] { report(bytes_of_current_); }), source.partition);
  }
  void read(const Columns& columns) { read_unnamed(*open_columns(columns)); }
  void read(ArrowArrayStream* stream) { read_unnamed(*open_arrow(stream, column_rules())); }

  Delivery finish() {
    Delivery delivery = empty_delivery(job_.plan);
    delivery.partitions = partitions_.take(job_.threads);
    delivery.digested = job_.digest;
    delivery.deletion = job_.options.deletion;
    delivery.rows = rows_;
    findings_.conclude(delivery);
    delivery.time_zone = job_.rules.conventions.zone.name();
    for (Partition& partition : delivery.partitions) {
      if (partition.open) add_empty_columns(delivery.columns, partition);
      partition.open &= job_.options.only.empty() && job_.options.weight.empty();
      partition.provenance->conventions = findings_.conventions();
    }
    report(0);
    return delivery;
  }

 private:
  bool named() const { return !job_.options.partition.empty() || !job_.options.partition_by.empty(); }

  ColumnRules column_rules() const {
    return {[this](const std::string& name) { return job_.wants_column(name); },
            [this](const std::string& name) {
              const ColumnInfo* column = find_column(job_.plan.columns, name);
              return column != nullptr && column->keeps_old_rule();
            },
            [this](const std::string& name) { return job_.plan.type_of(name); }};
  }

  void read_unnamed(Input& input) {
    if (!named())
      fail(ErrorCode::bad_input, "rows in memory have no name to give their partition; set partition or partition_by");
    read_input(input, "");
  }

  /// Rows whose input never had a column are NULL in it.
  void add_empty_columns(std::span<const ColumnInfo> columns, Partition& partition) const {
    for (const ColumnInfo& column : columns) {
      const Spec spec = job_.spec_of_column(fold(column.name));
      if (!partition.entries.contains(spec_id(spec)))
        partition.entries[spec_id(spec)] = {family(spec.method).builder(spec, job_.context)->finish()};
    }
  }

  void report(uint64_t bytes_of_current) {
    bytes_of_current_ = bytes_of_current;
    if (!job_.options.progress) return;
    if (!job_.options.progress({rows_, progress_.bytes + bytes_of_current, progress_.total_bytes})) {
      fail(ErrorCode::cancelled, "the roll-in was cancelled, and nothing was written");
    }
  }

  void read_input(Input& input, const std::string& stem) {
    const std::shared_ptr<const Schema> schema = input.schema();
    std::vector<std::string> all_names = schema->names;
    all_names.insert(all_names.end(), schema->unread.begin(), schema->unread.end());
    if (!schema->open) require_columns(job_, all_names, input.name());
    // A builder cannot tell that it has missed rows, so none may live through a change of columns.
    std::set<std::string> names;
    for (const std::string& name : schema->names) names.insert(fold(name));
    if (std::exchange(last_names_, names) != names) partitions_.freeze_all(job_.threads);

    if (job_.partition_unit && job_.threads > 1 && job_.threads <= most_threads_with_runs) input.prefer_long_runs();
    OpenPartition* fixed = nullptr;
    if (job_.options.partition_by.empty()) fixed = &partitions_.named(named() ? job_.options.partition : stem);
    {
      std::vector<std::jthread> helpers;
      uint64_t batch_rows = 0;
      unsigned lanes = 1;
      work(input, fixed, 0, [&](size_t rows) {
        report(input.bytes_read());
        for (batch_rows += rows; batch_rows > rows_for_one_thread && lanes < job_.threads; ++lanes)
          add_helper(helpers, [&input, fixed, this, lane = lanes] { work(input, fixed, lane, [](size_t) {}); });
      });
    }
    findings_.finish_input(input);
    progress_.bytes += input.bytes_read();
    bytes_of_current_ = 0;
  }

  void work(Input& input, OpenPartition* fixed, unsigned lane, const std::function<void(size_t)>& after_batch) {
    std::optional<BatchFeeder> feeder;
    const auto bind = [&](std::shared_ptr<const Schema> schema) {
      if (feeder) findings_.absorb(*feeder, input);
      feeder.emplace(job_, std::move(schema), partitions_, fixed, lane, total_weight_);
    };
    try {
      bind(input.schema());
      if (fixed != nullptr && lane == 0) feeder->touch();
      const std::unique_ptr<Cursor> cursor = input.cursor();
      for (RowBatch batch; cursor->next(batch); batch.bad_rows.clear()) {
        if (batch.schema.get() != &feeder->schema()) bind(batch.schema);
        rows_ += feeder->feed(batch);
        if (!findings_.tolerate(batch.bad_rows)) {
          input.stop();
          break;
        }
        after_batch(batch.rows);
      }
      findings_.absorb(*feeder, input);
    } catch (...) {
      findings_.record_failure(std::current_exception());
      input.stop();
    }
  }

  Job job_;
  OpenPartitions partitions_;
  Findings findings_;
  Progress progress_;
  uint64_t bytes_of_current_ = 0;
  std::set<std::string> last_names_;
  std::atomic<uint64_t> rows_ = 0;
  std::atomic<int64_t> total_weight_ = 0;
};

}  // namespace

Delivery build(const BuildPlan& plan, const Source& source, const BuildOptions& options, bool digest) {
  RollIn roll_in(plan, options, digest);
  std::visit([&](const auto& from) { roll_in.read(from); }, source);
  return roll_in.finish();
}

Delivery build(const BuildPlan& plan, std::span<const InputSource> sources, const BuildOptions& options) {
  RollIn roll_in(plan, options, false);
  roll_in.read(sources);
  return roll_in.finish();
}

}  // namespace synopsis::core
