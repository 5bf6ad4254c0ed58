#include "engine/builder/batch_feeder.h"
#include "engine/base/natural_order.h"

#include <numeric>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "engine/families/families.h"
#include "engine/values/hash.h"

namespace synopsis::core {
namespace {

/// With more partitions than this in a batch, threads seldom meet in one and can share its builders.
constexpr size_t few_partitions = 4;
constexpr uint64_t null_key = UINT64_MAX;

}  // namespace

BatchFeeder::BatchFeeder(const Job& job, std::shared_ptr<const Schema> schema, OpenPartitions& partitions,
                         OpenPartition* fixed, unsigned lane, std::atomic<int64_t>& total_weight)
    : job_(job),
      schema_(std::move(schema)),
      binding_(job, *schema_),
      partitions_(partitions),
      fixed_(fixed),
      lane_(lane),
      total_weight_(total_weight),
      weight_encoder_(Type::integer, job.rules),
      time_encoder_(Type::timestamp, job.rules) {
  for (const Binding::Column& column : binding_.columns) encoders_.emplace_back(column.type, job.rules);
}

void BatchFeeder::reject(RowBatch& batch, size_t row, std::string cause) {
  dropped_.resize(rows_);
  if (std::exchange(dropped_[row], 1) == 0) batch.bad_rows.push_back({batch.line(row), std::move(cause)});
}

void BatchFeeder::read_column(ColumnEncoder& encoder, size_t source, RowBatch& batch, bool for_partition) {
  if (source == Binding::absent) null_cells_.resize(std::max(rows_, null_cells_.size()), null_cell);
  const RawColumn raw =
      source == Binding::absent ? RawColumn{.cells = std::span(null_cells_).first(rows_)} : batch.columns[source];
  if (raw.form == RawColumn::Form::unsupported) {
    fail(ErrorCode::bad_input, "column {} has {}, which has no plain text; convert it, or leave it out with `only`",
         shown(schema_->names[source]), printable(raw.cells[0]));
  }
  bad_cells_.clear();
  encoder.read(raw, rows_, bad_cells_);
  for (BadCell& cell : bad_cells_) {
    const size_t advice = cell.cause.rfind(", or declare the column as text");
    if (for_partition && advice != std::string::npos)
      cell.cause = cell.cause.substr(0, advice) + ", or partition by something else";
    reject(batch, cell.row, fmt::format("column {}: {}", shown(schema_->names[source]), cell.cause));
  }
}

void BatchFeeder::read_weights(RowBatch& batch) {
  const int64_t sign = job_.options.deletion ? -1 : 1;
  if (weights_.size() < rows_) weights_.resize(rows_, sign);
  __uint128_t total = rows_;
  if (!job_.options.weight.empty()) {
    read_column(weight_encoder_, binding_.weight_source, batch);
    total = 0;
    for (size_t row = 0; row < rows_; ++row) {
      if (weight_encoder_.is_null(row))
        reject(batch, row, fmt::format("column {}: the weight is missing", shown(job_.options.weight)));
      const int64_t weight = weight_encoder_.is_null(row) ? 0 : std::max(weight_encoder_.words()[row], -INT64_MAX);
      weights_[row] = weight * sign;
      total += std::abs(weight);
      if (weight == 0) dropped_.resize(rows_);
      if (weight == 0) dropped_[row] = 1;
    }
  }
  absolute_weight_ = static_cast<int64_t>(std::min<__uint128_t>(total, limits::total_weight));
  const int64_t before = total_weight_.fetch_add(absolute_weight_);
  if (before < 0 || absolute_weight_ >= limits::total_weight - before) {
    fail(ErrorCode::over_limit, "the weights of one roll-in must add up to less than 2^62");
  }
}

void BatchFeeder::hash_contents() {
  contents_.assign(rows_, 0);
  for (size_t c = 0; c < encoders_.size(); ++c) {
    if (!binding_.columns[c].kept) continue;
    const uint64_t multiplier = murmur3(fold(binding_.columns[c].name), salt(Salt::row)) | 1;
    const std::span<const uint64_t> hashes = encoders_[c].hashes();
    for (size_t row = 0; row < rows_; ++row) contents_[row] += hashes[row] * multiplier;
  }
  for (uint64_t& content : contents_) content = mix(content);
}

size_t BatchFeeder::feed(RowBatch& batch) {
  rows_ = batch.rows;
  if (rows_ == 0) return 0;
  const size_t bad_before = batch.bad_rows.size();
  clock_ = partitions_.tick();
  dropped_.clear();
  if (all_rows_.size() < rows_) {
    all_rows_.resize(rows_);
    std::iota(all_rows_.begin(), all_rows_.end(), 0);
    null_cells_.reserve(rows_);
  }
  nulls_.clear();
  for (size_t c = 0; c < encoders_.size(); ++c) {
    read_column(encoders_[c], binding_.columns[c].source, batch);
    nulls_.push_back(encoders_[c].has_nulls() ? 1 : 0);
    if (binding_.columns[c].filtered) encoders_[c].take_census();
  }
  read_weights(batch);
  if (job_.digest || binding_.keeps_rows) hash_contents();
  passing_.clear();
  const auto values_of = [&](const std::string& name) -> const Values& {
    return encoders_[binding_.column_index(name)].values();
  };
  for (const Binding::Filter& filter : binding_.filters)
    passing_.push_back(evaluate(filter.predicate, rows_, values_of, job_.rules.conventions));
  if (fixed_ != nullptr && dropped_.empty()) {
    add(*fixed_, lane_, Selection(all_rows_).first(rows_));
  } else {
    route(batch);
  }
  return rows_ - (batch.bad_rows.size() - bad_before);
}

OpenPartition* BatchFeeder::partition_of(RowBatch& batch, size_t row, uint64_t key) {
  if (fixed_ != nullptr) return fixed_;
  if (key == null_key) return &partitions_.named(std::string(null_partition));
  if (job_.partition_unit) return &partitions_.named(Period(times_[row], *job_.partition_unit).name());
  const std::string name = encoders_[binding_.column_index(fold(job_.partition_column))].values().spelled(row);
  try {
    check_name("partition", name);
  } catch (const Error& error) {
    reject(batch, row, error.what());
    return nullptr;
  }
  return &partitions_.named(name);
}

void BatchFeeder::route(RowBatch& batch) {
  if (job_.partition_unit) {
    read_column(time_encoder_, binding_.partition_source, batch, true);
    times_ = time_encoder_.words();
    if (const TimeZone& zone = job_.rules.conventions.zone; !zone.is_utc()) {
      local_times_.resize(rows_);
      std::ranges::transform(times_, local_times_.begin(), [&](int64_t instant) { return zone.wall_clock(instant); });
      times_ = local_times_;
    }
  }
  const bool by_value = fixed_ == nullptr && !job_.partition_unit && binding_.partition_source != Binding::absent;
  const auto hashes =
      by_value ? encoders_[binding_.column_index(fold(job_.partition_column))].hashes() : std::span<const uint64_t>();
  const bool hourly = job_.partition_unit == CalendarUnit::hour;
  // Rows with equal keys share a partition, so its name is worked out once for each key.
  const auto key_of = [&](size_t row) -> uint64_t {
    if (by_value) return hashes[row] == null_hash ? null_key : hashes[row];
    if (!job_.partition_unit || time_encoder_.is_null(row)) return null_key;
    const int64_t micros = times_[row];
    return (hourly ? floor_divide(micros, micros_per_hour) : floor_divide(micros, micros_per_day)) + (int64_t{1} << 40);
  };
  if (dropped_.empty() && job_.partition_unit && !time_encoder_.has_nulls()) {  // Rows in time order seldom part ways.
    const std::span<const int64_t> moments = times_;
    const auto earliest = std::min_element(moments.begin(), moments.end()) - moments.begin();
    const auto latest = std::max_element(moments.begin(), moments.end()) - moments.begin();
    if (key_of(earliest) == key_of(latest))
      return add(*partition_of(batch, 0, key_of(0)), lane_, Selection(all_rows_).first(rows_));
  }
  std::vector<uint32_t> used;
  for (uint32_t row = 0; row < rows_; ++row) {
    if (!dropped_.empty() && dropped_[row] != 0) continue;
    const uint64_t key = key_of(row);
    const uint32_t* group = group_of_key_.find(key);
    if (group == nullptr) {
      OpenPartition* partition = partition_of(batch, row, key);
      if (partition == nullptr) continue;
      const auto [place, added] = group_of_partition_.try_emplace(partition, groups_.size());
      if (added) groups_.emplace_back(partition, std::vector<uint32_t>());
      group = &(group_of_key_[key] = place->second);
    }
    std::vector<uint32_t>& members = groups_[*group].second;
    if (members.empty()) used.push_back(*group);
    members.push_back(row);
  }
  for (const uint32_t group : used) {
    auto& [partition, members] = groups_[group];
    add(*partition, used.size() <= few_partitions ? lane_ : 0, members);
    members.clear();
    if (members.capacity() > 256) members.shrink_to_fit();
  }
}

template <typename T>
std::span<const T> BatchFeeder::gather(std::span<const T> all, Selection selection, std::vector<T>& buffer) const {
  if (selection.back() - selection.front() + 1 == selection.size())
    return all.subspan(selection.front(), selection.size());
  buffer.resize(selection.size());
  for (size_t i = 0; i < selection.size(); ++i) buffer[i] = all[selection[i]];
  return buffer;
}

int64_t BatchFeeder::net_weight(Selection selection) const {
  if (job_.options.weight.empty()) return weights_[0] * static_cast<int64_t>(selection.size());
  int64_t net = 0;
  for (const uint32_t row : selection) net += weights_[row];
  return net;
}

Coverage BatchFeeder::coverage_of(const OpenPartition& partition, Selection selection) {
  Coverage coverage = Coverage::of_name(partition.name());
  if (fixed_ != nullptr) return coverage;
  coverage.column = fold(job_.partition_column);
  coverage.by_value = !job_.partition_unit;
  if (job_.partition_unit) {
    coverage.nulls = coverage.pieces.empty();
    const auto [earliest, latest] = std::ranges::minmax(selection, {}, [&](uint32_t row) { return times_[row]; });
    if (!coverage.nulls) coverage.pieces[0].rows = {times_[earliest], times_[latest] + 1};
    return coverage;
  }
  if (binding_.partition_source == Binding::absent) return coverage.nulls = true, coverage;
  // All its rows have one value, except that NULL and the text "null" share their partition.
  const Values& cells = encoders_[binding_.column_index(coverage.column)].values();
  for (const uint32_t row : partition.name() == null_partition ? selection : selection.first(1)) {
    const CellView cell = cells.cell(row);
    coverage.nulls |= cell.tag == Tag::null;
    if (cell.tag != Tag::null)
      coverage.values = {{cell.tag, cell.tag == Tag::text ? 0 : cell.word, std::string(cell.text), false}};
  }
  return coverage;
}

void BatchFeeder::add(OpenPartition& partition, unsigned lane, Selection selection) {
  uint64_t digest = 0;
  for (size_t i = 0; job_.digest && i < selection.size(); ++i)
    digest += (contents_[selection[i]] + 1) * weights_[selection[i]];
  const Coverage coverage = coverage_of(partition, selection);
  partition.in_lane(lane, clock_, [&](PartitionBuilder& builder) {
    builder.count(net_weight(selection), digest, schema_->open || job_.takes_absent_as_null());
    builder.cover(coverage);
    for (size_t i = 0; i < passing_.size(); ++i) {
      int64_t doubtful = 0;
      for (const uint32_t row : selection)
        doubtful += passing_[i][row] != 0 && passing_[i][row] != passes::in_any_case ? weights_[row] : 0;
      if (doubtful != 0) builder.add_doubtful_rows(binding_.filters[i].id, doubtful);
    }
    for (const Binding::Target& target : binding_.targets)
      add_to_target(target, builder.slot(target.id, target.spec, job_.context), selection);
  });
}

void BatchFeeder::add_elements(const Binding::Target& target, PartitionBuilder::Slot& slot, Selection selection) {
  std::vector<uint64_t> hashes;
  std::vector<int64_t> weights;
  Rows rows;
  for (const uint32_t row : selection) {
    for (const uint64_t element : encoders_[target.columns[0]].elements(row)) {
      hashes.push_back(element);
      slot.rows = checked_add(slot.rows, weights.emplace_back(weights_[row]));
      rows.absolute_weight = checked_add(rows.absolute_weight, std::abs(weights_[row]));
    }
  }
  rows.hashes = {hashes};
  rows.weights = weights;
  if (!hashes.empty()) slot.builder->add(rows);
}

void BatchFeeder::add_to_target(const Binding::Target& target, PartitionBuilder::Slot& slot, Selection selection) {
  const bool keeps_rows = family(target.spec.method).keeps_rows;
  const auto narrow = [&](auto wanted) {
    selected_.resize(std::max(selected_.size(), selection.size()));
    size_t kept = 0;
    for (const uint32_t row : selection) {
      selected_[kept] = row;
      kept += wanted(row) ? 1 : 0;
    }
    selection = Selection(selected_).first(kept);
  };
  if (target.filter != Binding::absent)
    narrow([pass = passing_[target.filter].data()](uint32_t row) { return (pass[row] & passes::likely) != 0; });
  for (const size_t column : target.columns) {
    if (nulls_[column] != 0 && !keeps_rows)
      narrow([hashes = encoders_[column].hashes()](uint32_t row) { return hashes[row] != null_hash; });
  }
  if (selection.empty()) return;
  if (!keeps_rows && target.columns.size() == 1 && binding_.columns[target.columns[0]].type == Type::list)
    return add_elements(target, slot, selection);
  slot.rows += net_weight(selection);
  if (target.columns.empty()) return;
  const bool weighted = !job_.options.weight.empty();
  out_.weights =
      weighted ? gather<int64_t>(weights_, selection, gathered_weights_) : std::span(weights_).first(selection.size());
  out_.absolute_weight = weighted ? absolute_weight_ : static_cast<int64_t>(selection.size());
  out_.hashes.clear();
  out_.values.clear();
  out_.words = {};
  ColumnEncoder& first = encoders_[target.columns[0]];
  if (target.columns.size() == 1 && first.has_words() && !first.hashed() && slot.builder->takes_words()) {
    out_.words = gather(first.words(), selection, gathered_words_);
  }
  gathered_hashes_.resize(std::max(gathered_hashes_.size(), target.columns.size()));
  for (size_t i = 0; out_.words.empty() && i < target.columns.size(); ++i) {
    ColumnEncoder& encoder = encoders_[target.columns[i]];
    out_.hashes.push_back(gather(encoder.hashes(), selection, gathered_hashes_[i]));
    if (keeps_rows) out_.values.push_back(i < target.spec.layout[0] ? nullptr : &encoder.values());
    if (family(target.spec.method).keeps_filters)
      out_.values.push_back(binding_.columns[target.columns[i]].declared_filter ? &encoder.values() : nullptr);
  }
  if (keeps_rows) out_.contents = gather<uint64_t>(contents_, selection, gathered_contents_);
  out_.origins = selection;
  slot.builder->add(out_);
}

void BatchFeeder::touch() {
  fixed_->in_lane(lane_, partitions_.tick(), [&](PartitionBuilder& builder) {
    builder.cover(Coverage::of_name(fixed_->name()));
    for (const Binding::Target& target : binding_.targets) builder.slot(target.id, target.spec, job_.context);
  });
}

}  // namespace synopsis::core
