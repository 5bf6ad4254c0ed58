#include "engine/families/akmv/akmv.h"

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/kernels/kernels.h"
#include "engine/sets/smallest_hashes.h"
#include "engine/values/tuples.h"

namespace synopsis::core {
namespace {

constexpr size_t block_rows = 1024;
/// A table larger than this is taken not to be in the nearest cache, and its slots are fetched so many rows ahead.
constexpr size_t cached_bytes = 65536;
constexpr size_t rows_ahead = 8;

template <typename Value>
class AkmvBuilder final : public Builder {
 public:
  AkmvBuilder(const Spec& spec, uint64_t seed) : params_(spec.params), seed_(seed), smallest_(spec.params.size) {}

  void add(const Rows& rows) override {
    if (!rows.words.empty()) return add_words(rows);
    if (rows.hashes.size() == 1) return add_hashes(rows.hashes[0], rows);
    std::vector<uint64_t> hashes = tuple_hashes(rows.hashes);
    std::replace(hashes.begin(), hashes.end(), null_hash, whole_threshold);
    add_hashes(hashes, rows);
  }

  // While most values are kept, hashing them all at once is the faster way.
  bool takes_words() const override { return smallest_.threshold() < whole_threshold / 16; }
  size_t memory() const override { return sizeof *this + smallest_.memory(); }

  SynopsisPtr finish() override {
    HashSample sample = smallest_.finish();
    sample.split = paired ? 1 : 0;
    return std::make_shared<Akmv>(params_, std::move(sample));
  }

 private:
  static constexpr bool paired = std::is_same_v<Value, PairTally>;

  void add_hashes(std::span<const uint64_t> hashes, const Rows& rows) {
    std::array<uint64_t, block_rows + kernel_slack> positions;
    for (size_t start = 0; start < hashes.size(); start += block_rows) {
      const auto block = hashes.subspan(start, std::min(block_rows, hashes.size() - start));
      const size_t found = find_below(block, smallest_.threshold(), positions.data());
      const bool fetch_ahead = smallest_.memory() > cached_bytes;
      for (size_t i = 0; i < found; ++i) {
        if (fetch_ahead && i + rows_ahead < found) smallest_.prefetch(block[positions[i + rows_ahead]]);
        const size_t row = start + positions[i];
        Value& tally = smallest_[hashes[row]];
        tally.count += rows.weights[row];
        if constexpr (paired) tally.left = tuple_term(rows.hashes[0][row], 0, 2);
      }
    }
  }

  void add_words(const Rows& rows) {
    std::array<uint64_t, block_rows + kernel_slack> positions;
    for (size_t start = 0; start < rows.size(); start += block_rows) {
      const auto block = rows.words.subspan(start, std::min(block_rows, rows.size() - start));
      const size_t found = find_words_below(block, seed_, smallest_.threshold(), positions.data());
      for (size_t i = 0; i < found; ++i)
        smallest_[hash_word(block[positions[i]], seed_)].count += rows.weights[start + positions[i]];
    }
  }

  Params params_;
  uint64_t seed_;
  SmallestHashes<Value> smallest_;
};

std::unique_ptr<Builder> make_builder(const Spec& spec, const BuildContext& context) {
  if (spec.columns.size() == 2) return std::make_unique<AkmvBuilder<PairTally>>(spec, context.seed);
  return std::make_unique<AkmvBuilder<Tally>>(spec, context.seed);
}

SynopsisPtr merge(std::span<const SynopsisPtr> parts, const BuildContext& /*context*/) {
  if (parts.size() == 1) return parts[0];
  std::vector<const HashSample*> samples;
  for (const SynopsisPtr& part : parts) samples.push_back(&as<Akmv>(part).sample());
  HashSample sum = add_up(samples, parts[0]->params().size);
  sum.hashes.shrink_to_fit();
  sum.counts.shrink_to_fit();
  return std::make_shared<Akmv>(parts[0]->params(), std::move(sum));
}

SynopsisPtr sum(std::span<const SynopsisPtr> parts, const Params& params, size_t most) {
  std::vector<const HashSample*> samples;
  size_t largest = default_result_hashes;
  for (const SynopsisPtr& part : parts)
    largest = std::max(largest, samples.emplace_back(&as<Akmv>(part).sample())->size());
  return std::make_shared<Akmv>(params, add_up(samples, most == 0 ? largest : most));
}

SynopsisPtr decode(const Params& params, ByteReader& in) {
  HashSample sample = HashSample::decode(in);
  require_sound(sample.region.whole() && sample.split <= 1, "an AKMV has a region");
  require_sound(!sample.counted || sample.size() <= params.size, "an AKMV is over its size");
  return std::make_shared<Akmv>(params, std::move(sample));
}

}  // namespace

const Family akmv_family = {
    .name = "akmv",
    .defaults = {.size = 4096},
    .identity = Identity::by_content,
    .keeps_rows = false,
    .fits = fits_tuple,
    .builder = make_builder,
    .merge = merge,
    .sum = sum,
    .decode = decode,
    .cost =
        [](const Params& params) {
          return fmt::format("up to about {} a partition (twice that for pairs), and one hash a row",
                             readable_bytes(8.0 * params.size));
        },
};

Spec column_spec(std::string folded_column, uint32_t size) {
  return {.method = Method::akmv, .columns = {std::move(folded_column)}, .params = {.size = size}};
}

}  // namespace synopsis::core
