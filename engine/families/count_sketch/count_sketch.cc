#include "engine/families/count_sketch/count_sketch.h"

#include <array>

#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "engine/families/count_sketch/counters.h"
#include "engine/kernels/kernels.h"
#include "engine/values/hash.h"
#include "engine/values/tuples.h"

namespace synopsis::core {
namespace {

class CountSketchBuilder final : public Builder {
 public:
  CountSketchBuilder(const Spec& spec, uint64_t seed)
      : params_(spec.params), layout_(spec.layout), seed_(seed), counters_(size_t{params_.width} * params_.depth) {}

  void add(const Rows& rows) override {
    counters_.expect(rows.size() * params_.depth, rows.absolute_weight);
    const size_t attributes = layout_.size() / 3;
    std::array<std::vector<uint64_t>, limits::join_tables> buffers;
    std::array<std::span<const uint64_t>, limits::join_tables> keys;
    for (size_t a = 0, column = 0; a < attributes; column += layout_[3 * a], ++a) {
      keys[a] = key_hashes(std::span(rows.hashes).subspan(column, layout_[3 * a]), buffers[a]);
    }
    uint64_t unusual = 0;
    for (const int64_t weight : rows.weights) unusual |= weight ^ 1;
    std::array<uint64_t, 1024> places;
    for (uint32_t repetition = 0; repetition < params_.depth; ++repetition) {
      for (size_t start = 0; start < rows.size(); start += places.size()) {
        const size_t count = std::min(places.size(), rows.size() - start);
        for (size_t a = 0; a < attributes; ++a) {
          const uint64_t function = seed_ << 16 | layout_[3 * a + 1] << 8 | repetition;
          place_in_bins(keys[a].subspan(start, count),
                        {salt(Salt::count_sketch, function), layout_[3 * a + 2], params_.width}, a > 0, places.data());
        }
        counters_.update(size_t{repetition} * params_.width, {places.data(), count},
                         unusual == 0 ? nullptr : &rows.weights[start]);
      }
    }
  }

  size_t memory() const override { return sizeof *this + counters_.memory(); }
  SynopsisPtr finish() override { return std::make_shared<CountSketch>(params_, counters_.encode()); }

 private:
  Params params_;
  std::vector<uint32_t> layout_;
  uint64_t seed_;
  Counters counters_;
};

bool fits(const Spec& spec) {
  if (spec.layout.size() % 3 != 0 || spec.layout.size() / 3 > limits::join_tables) return false;
  size_t columns = 0;
  for (size_t i = 0; i < spec.layout.size(); i += 3) {
    const uint32_t edges = spec.layout[i + 2];
    if (spec.layout[i] == 0 || edges == 0 || edges >> limits::join_tables != 0 || std::popcount(edges) > 2)
      return false;
    columns += spec.layout[i];
  }
  return columns == spec.columns.size();
}

SynopsisPtr merge(std::span<const SynopsisPtr> parts, const BuildContext& /*context*/) {
  if (parts.size() == 1) return parts[0];
  Counters sum(as<CountSketch>(parts[0]).counters());
  for (const SynopsisPtr& part : parts) sum.add_encoded(as<CountSketch>(part).encoded());
  return std::make_shared<CountSketch>(parts[0]->params(), sum.encode());
}

SynopsisPtr decode(const Params& params, ByteReader& in) {
  auto sketch = std::make_shared<CountSketch>(params, std::string(in.text()));
  visit_counters(sketch->encoded(), sketch->counters(), [](size_t, int64_t) {});
  return sketch;
}

}  // namespace

void CountSketch::add_to(std::span<double> sum) const {
  visit_counters(encoded_, counters(), [&](size_t index, int64_t value) { sum[index] += static_cast<double>(value); });
}

// Each row moves one counter of each repetition by one, so their magnitudes cannot sum to more than the rows.
bool CountSketch::overdrawn(int64_t rows) const {
  size_t repetition_end = 0;
  int64_t left = rows;
  bool over = rows < 0;
  visit_counters(encoded_, counters(), [&](size_t index, int64_t value) {
    for (; index >= repetition_end; repetition_end += params().width) left = rows;
    if (!over) left -= std::abs(value);
    over |= left < 0;
  });
  return over;
}

const Family count_sketch_family = {
    .name = "count_sketch",
    .defaults = {.width = 16384, .depth = 5},
    .identity = Identity::by_content_and_params,
    .keeps_rows = false,
    .fits = [](const Spec& spec) { return !spec.columns.empty() && fits(spec); },
    .builder = [](const Spec& spec, const BuildContext& context) -> std::unique_ptr<Builder> {
      return std::make_unique<CountSketchBuilder>(spec, context.seed);
    },
    .merge = merge,
    .decode = decode,
    .cost =
        [](const Params& params) {
          return fmt::format("up to about {} a partition, and {} a row",
                             readable_bytes(1.5 * params.width * params.depth),
                             counted(params.depth, "counter update"));
        },
};

Spec count_sketch_spec(std::span<const SketchAttribute> attributes, Predicate filter, const Params& params) {
  Spec spec{.method = Method::count_sketch, .filter = std::move(filter), .params = params};
  for (const SketchAttribute& attribute : attributes) {
    spec.columns.insert(spec.columns.end(), attribute.columns.begin(), attribute.columns.end());
    spec.layout.insert(spec.layout.end(),
                       {static_cast<uint32_t>(attribute.columns.size()), attribute.group, attribute.edges});
  }
  return spec;
}

}  // namespace synopsis::core
