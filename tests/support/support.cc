#include "tests/support/support.h"

#include <fstream>
#include <numeric>
#include <sstream>

namespace synopsis::test {

Scratch::Scratch() {
  std::string pattern = (std::filesystem::temp_directory_path() / "synopsis-test-XXXXXX").string();
  if (mkdtemp(pattern.data()) == nullptr) throw std::runtime_error("cannot make a scratch directory");
  path_ = pattern;
}

Scratch::~Scratch() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

std::string Scratch::write(std::string_view name, std::string_view content) const {
  std::ofstream(path(name), std::ios::binary) << content;
  return path(name);
}

std::string read_file(const std::string& path) {
  std::ostringstream content;
  content << std::ifstream(path, std::ios::binary).rdbuf();
  return content.str();
}

std::map<std::string, std::string> contents(const std::string& directory) {
  std::map<std::string, std::string> files;
  for (const auto& entry : std::filesystem::directory_iterator(directory))
    files[entry.path().filename()] = read_file(entry.path());
  return files;
}

std::string from_hex(std::string_view hex) {
  std::string bytes;
  for (size_t i = 0; i < hex.size(); i += 2)
    bytes += static_cast<char>(std::stoi(std::string(hex.substr(i, 2)), nullptr, 16));
  return bytes;
}

std::string test_path(std::string_view relative) { return SYNOPSIS_TESTS "/" + std::string(relative); }
std::string binary_path() { return SYNOPSIS_BINARY; }

std::string data_path(std::string_view relative) {
  const std::string path = SYNOPSIS_DATA "/" + std::string(relative);
  return std::filesystem::exists(path) ? path : "";
}

Integers range(int64_t first, int64_t last) {
  Integers values(last - first + 1);
  std::iota(values.begin(), values.end(), first);
  return values;
}

std::string error_of(const std::function<void()>& work) {
  try {
    work();
  } catch (const Error& error) {
    return std::string(to_string(error.code())) + ": " + error.what();
  }
  return "no error";
}

::testing::AssertionResult holds(const Answer& answer, double truth) {
  const bool sound = answer.low >= 0 && answer.low <= answer.estimate && answer.estimate <= answer.high;
  if (!answer.exact && sound && answer.low <= truth && truth <= answer.high) return ::testing::AssertionSuccess();
  return ::testing::AssertionFailure() << answer.estimate << " in [" << answer.low << ", " << answer.high << "] by "
                                       << answer.method << (answer.exact ? ", exact" : "") << "; the truth is "
                                       << truth;
}

RollInSummary WarehouseTest::roll(const std::string& table, const std::string& partition, const Integers& values,
                                  RollInOptions options) {
  options.build.partition = partition;
  return warehouse.roll_in(table, Columns{{"x", values}}, options);
}

RollInSummary WarehouseTest::roll_text(const std::string& table, std::string_view content, const RollInOptions& options,
                                       Files files) {
  files.paths = {scratch.write(files.paths.empty() ? "in.csv" : files.paths[0], content)};
  return warehouse.roll_in(table, files, options);
}

double WarehouseTest::exact(const std::string& query) {
  const Answer answer = warehouse.query(query);
  EXPECT_TRUE(answer.exact && answer.low == answer.estimate && answer.high == answer.estimate) << query;
  return answer.exact ? answer.estimate : -1;
}

}  // namespace synopsis::test
