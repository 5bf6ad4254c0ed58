#include "engine/families/sample/histogram.h"

#include <algorithm>

#include "engine/base/fail.h"

namespace synopsis::core {
namespace {

constexpr uint64_t sign_bit = uint64_t{1} << 63;
/// Then there is one bucket for each sign.
constexpr unsigned most_dropped_bits = 63;

/// Bits that ascend with the doubles.
uint64_t ordered(uint64_t bits) { return (bits & sign_bit) != 0 ? ~bits : bits | sign_bit; }
uint64_t unordered(uint64_t bits) { return (bits & sign_bit) != 0 ? bits & ~sign_bit : ~bits; }

uint64_t widened(uint64_t bucket, unsigned bits) { return ((bucket - 1) >> bits) + 1; }

}  // namespace

uint64_t Histogram::bucket_of(const Values& values, size_t row) const {
  const Tag tag = values.tag(row);
  if (tag == Tag::null || tag == Tag::text) return 0;
  const int64_t word = values.word(row);
  const uint64_t bits = tag == Tag::real ? word : std::bit_cast<uint64_t>(static_cast<double>(word));
  return (ordered(bits) >> dropped_bits_) + 1;
}

double Histogram::middle(uint64_t bucket) const {
  return std::bit_cast<double>(unordered((2 * (bucket - 1) + 1) << (dropped_bits_ - 1)));
}

std::vector<Histogram::Bucket> Histogram::buckets() const {
  std::vector<Bucket> out;
  for (const auto& entry : rows_.entries()) {
    if (entry.value != 0) out.push_back({entry.key, entry.value});
  }
  std::ranges::sort(out, {}, &Bucket::number);
  return out;
}

void Histogram::add_to(uint64_t bucket, int64_t rows) {
  int64_t& sum = rows_[bucket];
  sum = checked_add(sum, rows);
}

void Histogram::widen(unsigned dropped_bits) {
  const auto entries = std::exchange(rows_, HashMap<int64_t>()).entries();
  for (const auto& entry : entries) add_to(widened(entry.key, dropped_bits - dropped_bits_), entry.value);
  dropped_bits_ = dropped_bits;
}

void Histogram::add(const Values& values, size_t row, int64_t rows, size_t most_buckets) {
  extremes_.add(values, row, rows);
  frequent_.add(values, row, rows);
  if (const uint64_t bucket = bucket_of(values, row); bucket != 0) add_to(bucket, rows);
  while (rows_.size() > most_buckets && dropped_bits_ < most_dropped_bits) widen(dropped_bits_ + 1);
}

void Histogram::add(const Histogram& other, size_t most_buckets) {
  extremes_.add(other.extremes_);
  frequent_.add(other.frequent_);
  if (other.dropped_bits_ > dropped_bits_) widen(other.dropped_bits_);
  for (const auto& entry : other.rows_.entries())
    add_to(widened(entry.key, dropped_bits_ - other.dropped_bits_), entry.value);
  while (rows_.size() > most_buckets && dropped_bits_ < most_dropped_bits) widen(dropped_bits_ + 1);
}

void Histogram::encode(ByteWriter& out) const {
  const std::vector<Bucket> all = buckets();
  out.varint(dropped_bits_);
  out.varint(all.size());
  uint64_t last = 0;
  for (const Bucket& bucket : all) {
    out.varint(bucket.number - std::exchange(last, bucket.number));
    out.signed_varint(bucket.rows);
  }
  extremes_.encode(out);
  frequent_.encode(out);
}

Histogram Histogram::decode(ByteReader& in) {
  Histogram histogram;
  const auto dropped_bits = static_cast<unsigned>(in.bounded(most_dropped_bits));
  require_sound(dropped_bits >= histogram.dropped_bits_, "a histogram's buckets are too narrow");
  histogram.dropped_bits_ = dropped_bits;
  const uint64_t last_bucket = (UINT64_MAX >> dropped_bits) + 1;
  uint64_t bucket = 0;
  for (uint64_t left = in.bounded(in.remaining()); left > 0; --left) {
    const uint64_t gap = in.bounded(last_bucket - bucket);
    require_sound(gap > 0, "a histogram is out of order");
    histogram.rows_[bucket += gap] = in.signed_varint();
  }
  histogram.extremes_ = Extremes::decode(in);
  histogram.frequent_ = FrequentValues::decode(in);
  return histogram;
}

}  // namespace synopsis::core
