#include <fmt/core.h>

#include "tools/cli/output.h"

namespace synopsis::cli {
namespace {

class RollOut final : public Command {
 public:
  void declare(Arguments& arguments) override {
    location_.declare(arguments);
    arguments.text("TABLE", table_, "The table");
    arguments.required();
    arguments.text("SELECTOR", options_.selector, "A name, a range a..b, a glob, \"last N\", or a comma list of them");
    arguments.integer("--keep-last", options_.keep_last, 0, int64_t{1} << 50, "Remove all partitions but the last N");
    arguments.excludes("SELECTOR");
    arguments.flag("--dry-run", options_.dry_run, "Name the partitions, and remove nothing");
    output_.declare(arguments);
  }

  int run() override {
    if (options_.selector.empty() && options_.keep_last < 0) throw UsageError("give a SELECTOR or --keep-last N");
    const std::vector<std::string> names =
        (options_.dry_run ? location_.open_for_reading() : location_.open_existing()).roll_out(table_, options_);
    if (output_.for_people()) {
      fmt::print("{} {} out of {}{}\n", options_.dry_run ? "would roll" : "rolled", amount(names.size(), "partition"),
                 printable(table_),
                 names.empty() ? "" : ": " + name_list(names, options_.dry_run ? names.size() : 100));
      return 0;
    }
    Listing listing = {{"table", "partition"}, {}};
    for (const std::string& name : names) listing.rows.push_back({table_, name});
    output_.print(listing);
    return 0;
  }

 private:
  Location location_;
  Output output_;
  std::string table_;
  RollOutOptions options_;
};

}  // namespace

std::unique_ptr<Command> roll_out_command() { return std::make_unique<RollOut>(); }

}  // namespace synopsis::cli
