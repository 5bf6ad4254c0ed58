#include <fmt/core.h>

#include <charconv>
#include <utility>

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
    arguments.text("--keep-last", kept_, "Remove all but the last N partitions, or the last 'N days' or other unit");
    arguments.excludes("SELECTOR");
    arguments.flag("--dry-run", options_.dry_run, "Name the partitions, and remove nothing");
    output_.declare(arguments);
  }

  int run() override {
    if (options_.selector.empty() && kept_.empty()) throw UsageError("give a SELECTOR or --keep-last N");
    if (!kept_.empty()) read_kept();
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
  void read_kept() {
    const auto [end, error] = std::from_chars(kept_.data(), kept_.data() + kept_.size(), options_.keep_last);
    const std::string_view unit(end, kept_.data() + kept_.size() - end);
    if (error != std::errc() || options_.keep_last < 0 ||
        unit.find_first_not_of(" abcdefghijklmnopqrstuvwxyz") != std::string_view::npos)
      throw UsageError("--keep-last takes a count, or one with a unit, as in '30 days'");
    if (!unit.empty())
      options_.selector = fmt::format("before last {} {}", std::exchange(options_.keep_last, -1), unit);
  }

  Location location_;
  Output output_;
  std::string table_;
  std::string kept_;
  RollOutOptions options_;
};

}  // namespace

std::unique_ptr<Command> roll_out_command() { return std::make_unique<RollOut>(); }

}  // namespace synopsis::cli
