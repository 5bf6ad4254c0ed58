#include <fmt/core.h>

#include "tools/cli/interrupts.h"
#include "tools/cli/output.h"
#include "tools/cli/progress_bar.h"
#include "tools/cli/reading.h"

namespace synopsis::cli {
namespace {

using Clock = std::chrono::steady_clock;

class RollIn final : public Command {
 public:
  void declare(Arguments& arguments) override {
    location_.declare(arguments);
    arguments.text("TABLE", table_, "The table; its first roll-in creates it");
    arguments.required();
    arguments.list("FILE", files_.paths, false, "Files or folders to read; - is standard input");
    arguments.required();
    declare_partitions(arguments);
    arguments.list("--only", options_.build.only, true, "Keep synopses of these columns alone");
    reading_.declare(arguments, files_, options_.build);
    arguments.flag("--dry-run", options_.commit.dry_run, "Read and check everything, and write nothing");
    output_.declare(arguments);
  }

  int run() override {
    if (!options_.commit.batch_id.empty() && !append_ && !options_.build.deletion)
      throw UsageError("--batch-id goes with --append or --delete");
    options_.commit.if_exists = replace_ ? IfExists::replace : append_ ? IfExists::append : IfExists::refuse;
    options_.table.size = static_cast<uint32_t>(size_);
    reading_.complete(files_, options_.build);
    for (const std::string& typed : types_) {
      const size_t equals = typed.rfind('=');
      if (equals == std::string::npos) throw UsageError("--type takes COLUMN=TYPE, as in zip=text");
      options_.table.types.emplace_back(typed.substr(0, equals), typed.substr(equals + 1));
    }
    const Clock::time_point start = Clock::now();
    const RollInSummary summary = roll_in();
    output_.print(summary, describe(summary, std::chrono::duration<double>(Clock::now() - start).count()));
    return 0;
  }

 private:
  void declare_partitions(Arguments& arguments) {
    arguments.text("--partition", options_.build.partition,
                   "One partition for all rows; by default each file is one, named by its stem");
    arguments.text("--partition-by", options_.build.partition_by,
                   "A column, or hour(c), day(c), week(c), month(c) or year(c)");
    arguments.excludes("--partition");
    arguments.flag("--replace", replace_, "Replace partitions that exist");
    arguments.flag("--append", append_, "Add to partitions that exist");
    arguments.excludes("--replace");
    arguments.text("--batch-id", options_.commit.batch_id, "Names this append, so that repeating it changes nothing");
    arguments.text("--weight", options_.build.weight, "A column of signed multiplicities");
    arguments.flag("--delete", options_.build.deletion, "Every row is a deletion");
    arguments.excludes("--weight");
    arguments.excludes("--replace");
    arguments.list("--key", options_.table.keys, true, "On the first roll-in: columns to join on");
    arguments.list("--filter", options_.table.filters, true, "On the first roll-in: columns to filter on");
    arguments.list("--type", types_, true, "On the first roll-in: types, each as COLUMN=TYPE");
    arguments.integer("--size", size_, 16, 1 << 24, "On the first roll-in: hashes kept for each column (4096)");
  }

  RollInSummary roll_in() {
    ProgressBar bar;
    options_.build.progress = [&bar](const Progress& progress) {
      bar.update(progress);
      return !interrupted();
    };
    return location_.open_for_writing().roll_in(table_, files_, options_);
  }

  std::string describe(const RollInSummary& summary, double seconds) const {
    const std::string table = printable(summary.table);
    if (summary.repeated)
      return fmt::format("batch {} is already in {}; nothing changed", printable(options_.commit.batch_id), table);
    const bool dry = options_.commit.dry_run;
    const std::vector<std::string>& names = summary.partitions;
    const std::string span = names.size() <= 3 ? name_list(names) : printable(names.front() + " .. " + names.back());
    std::string line =
        fmt::format("{} {} {} {}: {}{}, {} of synopses, {:.2f} s",
                    options_.build.deletion ? (dry ? "would delete" : "deleted") : (dry ? "would roll" : "rolled"),
                    amount(summary.rows, "row"), options_.build.deletion ? "from" : "into", table,
                    amount(names.size(), "partition"), names.empty() ? "" : " (" + span + ")",
                    readable_bytes(static_cast<double>(summary.bytes)), seconds);
    if (summary.skipped_rows > 0) line += "; skipped " + amount(summary.skipped_rows, "bad row");
    if (!summary.replaced.empty())
      line += (dry ? "; would replace " : "; replaced ") + name_list(summary.replaced, 100);
    return line;
  }

  Location location_;
  Output output_;
  std::string table_;
  Files files_;
  RollInOptions options_;
  bool replace_ = false;
  bool append_ = false;
  int64_t size_ = 0;
  std::vector<std::string> types_;
  Reading reading_;
};

}  // namespace

std::unique_ptr<Command> roll_in_command() { return std::make_unique<RollIn>(); }

}  // namespace synopsis::cli
