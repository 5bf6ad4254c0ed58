#include "tools/cli/interrupts.h"
#include "tools/cli/output.h"

namespace synopsis::cli {
namespace {

class RunQuery final : public Command {
 public:
  void declare(Arguments& arguments) override {
    location_.declare(arguments);
    arguments.list("STATEMENT", scripts_, false, "Statements; without any, they come from standard input");
    arguments.text("-f,--file", file_, "Read the statements from a file");
    arguments.excludes("STATEMENT");
    arguments.list("-p,--parameter", parameters_, false, "The value of $1; again for $2, and so on");
    arguments.real("--confidence", options_.confidence, 1e-6, 1 - 1e-12, "How often an interval should hold the truth");
    output_.declare(arguments);
  }

  int run() override {
    options_.cancelled = interrupted;
    options_.parameters.assign(parameters_.begin(), parameters_.end());
    if (scripts_.empty()) scripts_.push_back(read_file(file_.empty() ? "-" : file_));
    const bool writing =
        std::any_of(scripts_.begin(), scripts_.end(), [](const std::string& script) { return writes(script); });
    Warehouse warehouse = writing ? location_.open_for_writing() : location_.open_for_reading();
    try {
      for (const std::string& script : scripts_)
        warehouse.execute(script, options_, [&](const Result& result) { output_.print(result); });
    } catch (const Error& error) {
      throw file_.empty() ? error : error.in(printable(file_));
    }
    return 0;
  }

 private:
  Location location_;
  Output output_;
  std::vector<std::string> scripts_;
  std::vector<std::string> parameters_;
  std::string file_;
  QueryOptions options_;
};

}  // namespace

std::unique_ptr<Command> query_command() { return std::make_unique<RunQuery>(); }

}  // namespace synopsis::cli
