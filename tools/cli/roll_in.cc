#include <fmt/core.h>
#include <unistd.h>

#include "tools/cli/interrupts.h"
#include "tools/cli/output.h"

namespace synopsis::cli {
namespace {

using Clock = std::chrono::steady_clock;

/// Draws on a terminal only, and leaves nothing behind.
class ProgressBar {
 public:
  ProgressBar() = default;
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar() {
    if (drawn_) std::fputs("\r\033[K", stderr);
  }

  void update(const Progress& progress) {
    constexpr uint64_t width = 30;
    if (Clock::now() < next_) return;
    next_ = Clock::now() + std::chrono::milliseconds(100);
    drawn_ = true;
    std::string bar;
    if (progress.total_bytes > 0) {
      const uint64_t percent = std::min<uint64_t>(100 * progress.bytes / progress.total_bytes, 100);
      for (uint64_t i = 0; i < width; ++i) bar += i < percent * width / 100 ? "█" : "░";
      bar += fmt::format(" {:3}%  ", percent);
    }
    fmt::print(stderr, "\r{}{}, {}\033[K", bar, amount(progress.rows, "row"),
               readable_bytes(static_cast<double>(progress.bytes)));
  }

 private:
  Clock::time_point next_ = Clock::now() + std::chrono::milliseconds(100);
  bool drawn_ = false;
};

class RollIn final : public Command {
 public:
  void declare(Arguments& arguments) override {
    location_.declare(arguments);
    arguments.text("TABLE", table_, "The table; its first roll-in creates it");
    arguments.required();
    arguments.list("FILE", files_.paths, false, "Files to read; - is standard input");
    arguments.required();
    declare_partitions(arguments);
    declare_reading(arguments);
    arguments.integer("--threads", threads_, 1, 256, "Threads to use; all cores by default");
    arguments.flag("--dry-run", options_.commit.dry_run, "Read and check everything, and write nothing");
    output_.declare(arguments);
  }

  int run() override {
    if (!options_.commit.batch_id.empty() && !append_ && !options_.build.deletion)
      throw UsageError("--batch-id goes with --append or --delete");
    options_.commit.if_exists = replace_ ? IfExists::replace : append_ ? IfExists::append : IfExists::refuse;
    options_.table.size = static_cast<uint32_t>(size_);
    options_.build.threads = static_cast<unsigned>(threads_);
    options_.build.skip_bad_rows = skip_bad_rows_;
    files_.skip_lines = skip_lines_;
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
    arguments.integer("--size", size_, 16, 1 << 24, "On the first roll-in: hashes kept for each column (4096)");
  }

  void declare_reading(Arguments& arguments) {
    arguments.list("--columns", files_.columns, true, "The column names, if the files have no header");
    arguments.list("--only", options_.build.only, true, "Keep synopses of these columns alone");
    arguments.list("--null", options_.build.nulls, false, "Another spelling of NULL; may be repeated");
    arguments.choice("--input", files_.input, {"csv", "tsv", "jsonl", "mtx", "baskets"},
                     "The format; detected by default");
    arguments.text("--delimiter", files_.delimiter, "One character, tab or space; detected by default");
    arguments.text("--encoding", files_.encoding, "Such as windows-1252; UTF-8 and UTF-16 are detected");
    arguments.flag("--header", files_.header, "The first row is the header, whatever it looks like");
    arguments.integer("--skip-lines", skip_lines_, 0, INT32_MAX, "Lines to pass over at the top of each file");
    arguments.choice("--date-order", options_.build.date_order, {"dmy", "mdy"}, "How to read 01/02/2026");
    arguments.choice("--decimal", options_.build.decimal, {".", ","}, "The decimal mark, for numbers such as 1.234");
    arguments.text("--time-format", options_.build.time_format,
                   "epoch_s, epoch_ms, epoch_us, epoch_ns, or a pattern of strptime");
    arguments.text("--time-zone", options_.build.time_zone,
                   "On the first roll-in: where days begin, such as Europe/Berlin; UTC by default");
    arguments.integer("--skip-bad-rows", skip_bad_rows_, 0, int64_t{1} << 50,
                      "Go on past up to N bad rows, and report them");
  }

  RollInSummary roll_in() {
    ProgressBar bar;
    options_.build.progress = [&bar, watched = isatty(STDERR_FILENO) != 0](const Progress& progress) {
      if (watched) bar.update(progress);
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
  int64_t threads_ = 0;
  int64_t skip_lines_ = 0;
  int64_t skip_bad_rows_ = 0;
};

}  // namespace

std::unique_ptr<Command> roll_in_command() { return std::make_unique<RollIn>(); }

}  // namespace synopsis::cli
