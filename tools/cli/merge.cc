#include <fmt/core.h>

#include "tools/cli/output.h"

namespace synopsis::cli {
namespace {

class Merge final : public Command {
 public:
  void declare(Arguments& arguments) override {
    location_.declare(arguments);
    arguments.text("TABLE", table_, "The table");
    arguments.required();
    arguments.text("SELECTOR", selector_, "The partitions to merge, such as '2026-11-*'");
    arguments.required();
    arguments.text("--into", into_, "The partition that takes their place");
    arguments.required();
    output_.declare(arguments);
  }

  int run() override {
    const RollInSummary summary = location_.open_existing().merge(table_, selector_, into_);
    output_.print(summary,
                  fmt::format("merged {} of {} into {}: {}, {} of synopses",
                              amount(summary.replaced.size(), "partition"), printable(summary.table), printable(into_),
                              amount(summary.rows, "row"), readable_bytes(static_cast<double>(summary.bytes))));
    return 0;
  }

 private:
  Location location_;
  Output output_;
  std::string table_;
  std::string selector_;
  std::string into_;
};

}  // namespace

std::unique_ptr<Command> merge_command() { return std::make_unique<Merge>(); }

}  // namespace synopsis::cli
