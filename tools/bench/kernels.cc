// In-memory building, on one thread, beside plain loops that do the least that the same job could take.

#include <benchmark/benchmark.h>

#include <filesystem>
#include <numeric>
#include <queue>
#include <random>

#include "engine/builder/build.h"
#include "engine/families/akmv/akmv.h"
#include "engine/families/count_sketch/count_sketch.h"
#include "engine/kernels/kernels.h"
#include "synopsis/warehouse.h"

namespace synopsis::core {
namespace {

constexpr size_t rows = size_t{1} << 24;
constexpr size_t kept = 4096;
constexpr Params sketch_params = {.width = 65536, .depth = 5};

const std::vector<int64_t>& integers() {
  static const std::vector<int64_t> values = [] {
    std::vector<int64_t> out(rows);
    std::generate(out.begin(), out.end(), std::mt19937_64(1));
    return out;
  }();
  return values;
}

/// Different strings of 5 to 15 bytes, laid end to end as a reader leaves them.
const std::vector<std::string_view>& strings() {
  static std::string text;
  static const std::vector<std::string_view> views = [] {
    std::vector<std::string_view> out;
    text.reserve(rows / 4 * 16);
    for (const int64_t value : std::span(integers()).first(rows / 4)) {
      const size_t start = text.size();
      for (uint64_t bits = value, left = 5 + bits % 11; left > 0; --left)
        text += static_cast<char>('a' + ((bits >>= 4) & 15));
      out.push_back(std::string_view(text).substr(start));
    }
    return out;
  }();
  return views;
}

template <typename Work>
void measure(benchmark::State& state, size_t items, Work work) {
  for ([[maybe_unused]] const auto step : state) benchmark::DoNotOptimize(work());
  state.SetItemsProcessed(state.iterations() * static_cast<int64_t>(items));
  state.SetLabel(std::string(vector_target()));
}

/// Hashes each value and compares it with the largest of the smallest hashes so far.
template <typename Values, typename Hash>
uint64_t hash_and_compare(const Values& values, Hash hash) {
  std::priority_queue<uint64_t> smallest;
  uint64_t threshold = whole_threshold;
  for (const auto& value : values) {
    const uint64_t hashed = hash(value, default_seed);
    if (hashed >= threshold) continue;
    smallest.push(hashed);
    if (smallest.size() <= kept) continue;
    threshold = smallest.top();
    smallest.pop();
  }
  return threshold;
}

/// The whole of a roll-in short of the store.
size_t build_column(Column::Data data) {
  BuildPlan plan;
  plan.table = "t";
  plan.size = kept;
  plan.context.seed = default_seed;
  return build(plan, Columns{{"x", data}}, {.partition = "p", .threads = 1}, false).rows;
}

void sum_integers(benchmark::State& state) {
  measure(state, integers().size(), [] {
    uint64_t sum = 0;
    for (const int64_t value : integers()) sum += value;
    return sum;
  });
}
void scalar_integers(benchmark::State& state) {
  measure(state, integers().size(), [] {
    return hash_and_compare(integers(), [](int64_t word, uint64_t seed) { return hash_word(word, seed); });
  });
}
void akmv_integers(benchmark::State& state) {
  measure(state, integers().size(), [] { return build_column(integers()); });
}
void scalar_strings(benchmark::State& state) {
  measure(state, strings().size(), [] {
    return hash_and_compare(strings(), [](std::string_view text, uint64_t seed) { return hash_text(text, seed); });
  });
}
void akmv_strings(benchmark::State& state) {
  measure(state, strings().size(), [] { return build_column(strings()); });
}

/// The counters are as narrow as the sketch's own, and their places come from the cheapest of generators.
void random_increments(benchmark::State& state) {
  measure(state, rows, [] {
    std::vector<int32_t> counters(size_t{sketch_params.width} * sketch_params.depth);
    for (uint64_t row = 0, random = 1; row < rows; ++row) {
      for (size_t repetition = 0; repetition < sketch_params.depth; ++repetition) {
        random = random * 6364136223846793005 + 1;
        ++counters[repetition * sketch_params.width + (random >> 48)];
      }
    }
    return std::accumulate(counters.begin(), counters.end(), 0, std::bit_xor<>());
  });
}

void count_sketch_integers(benchmark::State& state) {
  measure(state, integers().size(), [] {
    constexpr size_t batch = 4096;
    const SketchAttribute key = {{"x"}};
    const BuildContext context = {default_seed};
    const auto builder = count_sketch_family.builder(count_sketch_spec({&key, 1}, {}, sketch_params), context);
    std::vector<uint64_t> hashes(batch);
    const std::vector<int64_t> ones(batch, 1);
    for (size_t start = 0; start < rows; start += batch) {
      hash_words(std::span(integers()).subspan(start, batch), default_seed, hashes.data());
      builder->add({{hashes}, ones, batch});
    }
    return builder->finish()->memory();
  });
}

/// Through the public API and into the store, for comparing other languages with.
void roll_in_integers(benchmark::State& state) {
  auto warehouse = Warehouse::open("kernels-warehouse");
  measure(state, integers().size(), [&] {
    return warehouse
        .roll_in("t", Columns{{"x", integers()}}, {{}, {.partition = "p", .threads = 1}, {IfExists::replace}})
        .rows;
  });
}

BENCHMARK(sum_integers)->UseRealTime();
BENCHMARK(scalar_integers)->UseRealTime();
BENCHMARK(akmv_integers)->UseRealTime();
BENCHMARK(scalar_strings)->UseRealTime();
BENCHMARK(akmv_strings)->UseRealTime();
BENCHMARK(random_increments)->UseRealTime();
BENCHMARK(count_sketch_integers)->UseRealTime();
BENCHMARK(roll_in_integers)->UseRealTime();

}  // namespace
}  // namespace synopsis::core

BENCHMARK_MAIN();
