#include <fmt/core.h>

#include "tools/cli/output.h"

namespace synopsis::cli {
namespace {

class ExportTheta final : public Command {
 public:
  void declare(Arguments& arguments) override {
    location_.declare(arguments);
    arguments.text("EXPR", expression_, "A set of single values");
    arguments.required();
    arguments.text("FILE", file_, "Where to write the sketch; - is standard output");
    arguments.required();
  }

  int run() override {
    const std::string sketch = location_.open_for_reading().export_theta(expression_);
    write_file(file_, sketch);
    if (file_ != "-")
      fmt::print("wrote {} to {}\n", readable_bytes(static_cast<double>(sketch.size())), printable(file_));
    return 0;
  }

 private:
  Location location_;
  std::string expression_;
  std::string file_;
};

class ImportTheta final : public Command {
 public:
  void declare(Arguments& arguments) override {
    location_.declare(arguments);
    arguments.text("TABLE", table_, "The table");
    arguments.required();
    arguments.text("COLUMN", column_, "The column that the sketch is of");
    arguments.required();
    arguments.text("FILE", file_, "A compact theta sketch, raw or in base64; - is standard input");
    arguments.required();
    arguments.text("--partition", options_.partition, "The partition");
    arguments.required();
    arguments.choice("--type", options_.type, {"int", "text", "float"}, "What the other engine hashed");
    arguments.flag("--replace", options_.replace, "Replace the partition's sketch of this column");
  }

  int run() override {
    const std::string sketch = read_file(file_);
    Warehouse warehouse = location_.open_for_writing();
    try {
      warehouse.import_theta(table_, column_, sketch, options_);
    } catch (const Error& error) {
      throw error.in(printable(file_));
    }
    fmt::print("imported {}\n", printable(fmt::format("{}[{}].{}", table_, options_.partition, column_)));
    return 0;
  }

 private:
  Location location_;
  std::string table_;
  std::string column_;
  std::string file_;
  ImportOptions options_;
};

}  // namespace

std::unique_ptr<Command> export_theta_command() { return std::make_unique<ExportTheta>(); }
std::unique_ptr<Command> import_theta_command() { return std::make_unique<ImportTheta>(); }

}  // namespace synopsis::cli
