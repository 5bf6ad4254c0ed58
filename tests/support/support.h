#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <filesystem>
#include <map>

#include "synopsis/warehouse.h"

namespace synopsis::test {

using ::testing::AllOf;
using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;
using ::testing::StartsWith;
using Integers = std::vector<int64_t>;

/// A directory that is removed with this.
class Scratch {
 public:
  Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch();

  std::string path(std::string_view name = "") const { return (path_ / name).string(); }
  /// Returns the file's path.
  std::string write(std::string_view name, std::string_view content) const;

 private:
  std::filesystem::path path_;
};

std::string read_file(const std::string& path);
/// Each file's bytes, by its name.
std::map<std::string, std::string> contents(const std::string& directory);
std::string from_hex(std::string_view hex);
std::string test_path(std::string_view relative);
std::string binary_path();
/// A file or folder of the public data sets, or an empty string if it is not there.
std::string data_path(std::string_view relative);

/// From `first` to `last`, both included.
Integers range(int64_t first, int64_t last);

/// "code: message" of the Error that `work` throws, or "no error".
std::string error_of(const std::function<void()>& work);

/// Whether the answer is not called exact, and its interval holds the truth and its own estimate.
::testing::AssertionResult holds(const Answer& answer, double truth);

/// Each test gets an empty warehouse.
class WarehouseTest : public ::testing::Test {
 protected:
  /// Rolls in one column named x.
  RollInSummary roll(const std::string& table, const std::string& partition, const Integers& values,
                     RollInOptions options = {});
  RollInSummary roll_text(const std::string& table, std::string_view content, const RollInOptions& options = {},
                          Files files = {});
  /// The answer, or -1 with a failure if it is not exact.
  double exact(const std::string& query);

  Scratch scratch;
  Warehouse warehouse = Warehouse::open(scratch.path("w"));
};

}  // namespace synopsis::test

#define SKIP_WITHOUT(path) \
  if ((path).empty()) GTEST_SKIP() << "the public data sets are not here; see SYNOPSIS_DATA in docs/architecture.md"
