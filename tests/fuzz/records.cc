// Every record decoder. What decodes is then encoded, merged and estimated from, as a server would.

#include "storage/records.h"

#include "engine/families/families.h"
#include "engine/families/hash_sketch/jd_estimator.h"
#include "engine/families/hash_sketch/witnesses.h"
#include "engine/families/pairs/pair_sample.h"
#include "engine/families/pairs/project.h"
#include "engine/families/sample/estimators/sampled_values.h"
#include "tests/fuzz/fuzz.h"

using namespace synopsis;        // NOLINT(google-build-using-namespace)
using namespace synopsis::fuzz;  // NOLINT(google-build-using-namespace)

namespace {

Params small_params(Method method) {
  return overridden(family(method).defaults, {.size = 16, .width = 16, .depth = 2, .sample_rows = 32, .sketches = 8});
}

void use(const SynopsisPtr& synopsis) {
  const Method method = synopsis->method();
  ByteWriter out;
  family(method).merge(std::array{synopsis, synopsis}, {})->encode(out);
  if (synopsis->overdrawn(INT64_MAX)) return;
  if (method == Method::pairs) {
    const Side side(as<PairSample>(synopsis).list());
    project_join(side, side, 1, 16, {}).set(0.95);
  }
  if (method == Method::two_level) Witnesses({&synopsis, 1}).within(synopsis);
  if (method == Method::jd || method == Method::linear_jd)
    estimate_join_distinct(as<HashSketch>(synopsis), as<HashSketch>(synopsis), 0.95, {});
  if (method != Method::sample) return;
  const SampledTable table = {"t", {{std::static_pointer_cast<const Sample>(synopsis), 1000}}};
  const SampledRows rows = all_rows(table);
  const Budget budget;
  const DesignSource designs = [&](const SampledJoin& join) { return std::make_shared<JoinDesign>(join, budget); };
  for (const KeyColumn& key : as<Sample>(synopsis).data().keys) {
    const SampledJoin join = {{2, {{0, 1}}}, {table, table}, {{{key.name}, {key.name}}}};
    const JoinTotals totals(join, {rows, rows}, designs, budget);
    totals.total({rows, rows}).interval(0.95);
    const auto of_row = [&](const SampledRow& row) {
      return CountedValues::Hashes{key.hashes[row.row], key.hashes[row.row]};
    };
    SampledValues(totals, {0, 1, key.name, of_row}).values({rows, rows}, 0.95);
  }
}

/// Real records and bodies, since a mutation is unlikely to find its own way into a valid one.
void write_seeds(const std::filesystem::path& folder) {
  size_t count = 0;
  const auto seed = [&](size_t choice, const std::string& bytes) {
    std::ofstream(folder / std::to_string(count++), std::ios::binary) << static_cast<char>(choice) << bytes;
  };
  const std::shared_ptr<LocalBackend> backend = small_warehouse();
  backend->execute("save s = a.x & b.y; track a[where f > 1 or x in (1, 'a')].y", {}, [](const Result&) {});
  const SnapshotPtr snapshot = backend->store().snapshot();
  for (const auto& [key, value] : read_pages(snapshot)()) seed(255, value);
  const TablePtr table = snapshot->catalog().table("a");
  Delivery delivery = empty_delivery(backend->plan("a", {}, false));
  delivery.partitions = {snapshot->load(*table, snapshot->partitions(*table)[0])};
  seed(255, encode(delivery));
  seed(255, encode(backend->plan("a", {}, false)));
  for (const auto& [id, entry] : delivery.partitions[0].entries) {
    ByteWriter out;
    entry.synopsis->encode(out);
    seed(static_cast<size_t>(entry.synopsis->method()), out.take());
  }
}

}  // namespace

extern "C" int LLVMFuzzerInitialize(const int* count, char*** arguments) {
  if (std::filesystem::is_directory((*arguments)[*count - 1])) write_seeds((*arguments)[*count - 1]);
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (size == 0) return 0;
  const std::string_view bytes = text_of_input(data + 1, size - 1);
  if (data[0] < families().size()) {
    const auto method = static_cast<Method>(data[0]);
    ByteReader in(bytes);
    tolerate_refusal([&] { use(family(method).decode(small_params(method), in)); });
    return 0;
  }
  const auto decode_with = [&](auto... decoders) { (tolerate_refusal([&] { encode(decoders(bytes)); }), ...); };
  decode_with(decode_catalog, decode_table, decode_track, decode_partition, decode_saved_set, decode_batch, decode_plan,
              decode_delivery, decode_roll_up, decode_roll_up_account);
  return 0;
}
