#pragma once

#include "engine/builder/build.h"
#include "tests/support/support.h"

namespace synopsis::test {

using namespace core;  // NOLINT(google-build-using-namespace): the engine's tests name all of it.

/// Named integer columns of equal length.
using IntegerTable = std::vector<std::pair<std::string, Integers>>;

struct BuildSettings {
  uint64_t seed = default_seed;
  unsigned threads = 1;
  uint32_t size = 4096;
  std::string filter{};  ///< A column that is declared as one.
};

/// Builds one partition with no warehouse. A column named w gives the weights.
Partition build_partition(const IntegerTable& table, const std::vector<Spec>& specs,
                          const BuildSettings& settings = {});
SynopsisPtr build_synopsis(const IntegerTable& table, const Spec& spec, const BuildSettings& settings = {});

std::string bytes_of(const SynopsisPtr& synopsis);

/// Whether the mean of the estimates is within four standard errors of the truth.
::testing::AssertionResult unbiased(const std::vector<double>& estimates, double truth);

}  // namespace synopsis::test
