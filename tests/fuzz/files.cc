// Every file reader, and the typing of cells. The first byte picks the options.

#include "engine/sets/theta_format.h"
#include "tests/fuzz/fuzz.h"

using namespace synopsis;        // NOLINT(google-build-using-namespace)
using namespace synopsis::fuzz;  // NOLINT(google-build-using-namespace)

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (size == 0) return 0;
  const std::string_view content = text_of_input(data + 1, size - 1);
  const unsigned choice = data[0];
  static const std::string path = scratch_path("input");
  std::ofstream(path, std::ios::binary) << content;
  BuildPlan plan;
  plan.table = "t";
  plan.size = 16;
  plan.columns = {
      {"n", Type::integer}, {"f", Type::real}, {"d", Type::date}, {"t", Type::timestamp}, {"s", Type::text}};
  plan.specs = {{Method::sample, {"x", "n", "t"}, {0}, {}, {.sample_rows = 16}}};
  static constexpr std::array formats = {"", "", "", "", "csv", "jsonl", "mtx", "baskets"};
  Files files = {.paths = {path}, .input = formats[choice % 8], .encoding = (choice & 8) != 0 ? "windows-1252" : ""};
  if ((choice & 16) != 0) files.columns = {"x", "t"};
  const BuildOptions options = {.partition_by = (choice & 32) != 0 ? "day(t)" : "",
                                .weight = (choice & 64) != 0 ? "w" : "",
                                .skip_bad_rows = (choice & 128) != 0 ? 1000U : 0U,
                                .threads = 1};
  tolerate_refusal([&] { build(plan, files, options, true); });
  tolerate_refusal([&] { read_theta(content, default_seed); });
  return 0;
}
