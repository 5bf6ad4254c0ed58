#include "tests/support/engine_support.h"

#include <cmath>

#include "engine/families/families.h"

namespace synopsis::test {

Partition build_partition(const IntegerTable& table, const std::vector<Spec>& specs, const BuildSettings& settings) {
  BuildPlan plan;
  plan.table = "t";
  plan.size = settings.size;
  plan.specs = specs;
  if (!settings.filter.empty()) plan.columns = {{.name = settings.filter, .filter = true}};
  plan.context = {settings.seed};
  BuildOptions options = {.partition = "p", .threads = settings.threads};
  Columns columns;
  for (const auto& [name, values] : table) {
    columns.push_back({name, values});
    if (name == "w") options.weight = name;
  }
  return build(plan, columns, options, true).partitions.at(0);
}

SynopsisPtr build_synopsis(const IntegerTable& table, const Spec& spec, const BuildSettings& settings) {
  return build_partition(table, {spec}, settings).entries.at(spec_id(spec)).synopsis;
}

std::string bytes_of(const SynopsisPtr& synopsis) {
  ByteWriter out;
  synopsis->encode(out);
  return out.take();
}

::testing::AssertionResult unbiased(const std::vector<double>& estimates, double truth) {
  const auto count = static_cast<double>(estimates.size());
  double mean = 0;
  double squares = 0;
  for (const double estimate : estimates) mean += estimate / count;
  for (const double estimate : estimates) squares += (estimate - mean) * (estimate - mean);
  const double error = std::sqrt(squares / (count - 1) / count);
  // A test whose noise is this large could not have seen a bias.
  if (error < 0.05 * truth && std::abs(mean - truth) <= 4 * error + 1e-9 * truth) return ::testing::AssertionSuccess();
  return ::testing::AssertionFailure() << "the mean is " << mean << " with standard error " << error
                                       << "; the truth is " << truth;
}

}  // namespace synopsis::test
