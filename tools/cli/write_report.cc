#include <fmt/core.h>

#include "tools/cli/command.h"
#include "tools/cli/report.h"

namespace synopsis::cli {
namespace {

class WriteReport final : public Command {
 public:
  void declare(Arguments& arguments) override {
    location_.declare(arguments);
    arguments.text("FILE", file_, "The page to write");
    arguments.required();
    arguments.list("--table", options_.tables, true, "Only these tables");
    arguments.list("--column", options_.columns, true,
                   "Draw these columns, each as COLUMN or TABLE.COLUMN, in place of the keys");
    arguments.list("--by", options_.dimensions, true, "Break down by these filter columns");
  }

  int run() override {
    Warehouse warehouse = location_.open_for_reading();
    write_file(file_, report_page(warehouse, options_));
    if (file_ != "-") fmt::print("wrote {}\n", printable(file_));
    return 0;
  }

 private:
  Location location_;
  std::string file_;
  ReportOptions options_;
};

}  // namespace

std::unique_ptr<Command> report_command() { return std::make_unique<WriteReport>(); }

}  // namespace synopsis::cli
