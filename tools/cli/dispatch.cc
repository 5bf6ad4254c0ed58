#include "tools/cli/dispatch.h"

#include <malloc.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <array>
#include <cmath>
#include <csignal>

#include "tools/cli/command.h"
#include "tools/cli/interrupts.h"
#include "tools/cli/manual.h"
#include "tools/cli/output.h"
#include "tools/cli/reading.h"

namespace synopsis::cli {
namespace {

constexpr const char* summary =
    "A warehouse of small sketches that answers distinct-count, overlap and join-size questions.";

constexpr std::array<Subcommand, 17> commands = {{
    {"init", "Create an empty warehouse; a first write does that too", init_command},
    {"load", "Make tables of files, folders or a PostgreSQL database, with nothing declared", load_command},
    {"roll-in", "Read files once and keep their synopses as partitions", roll_in_command},
    {"roll-out", "Remove partitions", roll_out_command},
    {"merge", "Replace several partitions by one", merge_command},
    {"query", "Run statements", query_command},
    {"list", "List the tables, or one table's partitions", list_command},
    {"shell", "Run statements interactively", shell_command},
    {"profile", "Show columns, likely keys and overlaps", profile_command},
    {"report", "Write an HTML page about the warehouse", report_command},
    {"export-theta", "Write a set as a DataSketches theta sketch", export_theta_command},
    {"import-theta", "Store a theta sketch as a partition's column", import_theta_command},
    {"serve", "Serve a warehouse over TCP", serve_command},
    {"stats", "Show sizes, request counts and latencies", stats_command},
    {"verify", "Read every record and report damage", verify_command},
    {"backup", "Copy a warehouse, even a served one, to a new directory", backup_command},
    {"restore", "Copy a backup, or what is intact in a damaged warehouse, to a new directory", restore_command},
}};

class Cli11Arguments final : public Arguments {
 public:
  explicit Cli11Arguments(CLI::App& app) : app_(app) {}

  void text(const std::string& name, std::string& value, const std::string& help) override {
    last_ = app_.add_option(name, value, help)->capture_default_str();
    last_->check([](const std::string& given) { return std::string(given.empty() ? "it cannot be empty" : ""); });
  }
  void choice(const std::string& name, std::string& value, const std::vector<std::string>& choices,
              const std::string& help) override {
    last_ = app_.add_option(name, value, help)->capture_default_str()->check(CLI::IsMember(choices));
  }
  void list(const std::string& name, std::vector<std::string>& values, bool commas, const std::string& help) override {
    if (name[0] != '-') {
      last_ = app_.add_option(name, values, help);
      last_->allow_extra_args();
      return;
    }
    // One value each time, so that a flag does not swallow the files that follow it.
    last_ = app_.add_option(name, values, help)->allow_extra_args(false);
    if (commas) last_->delimiter(',');
  }
  void integer(const std::string& name, int64_t& value, int64_t least, int64_t most, const std::string& help) override {
    const auto assign = [&value, name, least, most](const std::string& given) {
      const bool digits =
          !given.empty() && given.size() < 19 && given.find_first_not_of("0123456789") == std::string::npos;
      if (!digits || (value = std::stoll(given)) < least || value > most) {
        throw CLI::ValidationError(
            name, "expected a whole number from " + std::to_string(least) + " to " + std::to_string(most));
      }
    };
    last_ = app_.add_option_function<std::string>(name, assign, help)->type_name("N");
    if (value > 0) last_->default_str(std::to_string(value));
  }
  void real(const std::string& name, double& value, double least, double most, const std::string& help) override {
    last_ = app_.add_option(name, value, help)
                ->capture_default_str()
                ->type_name("X")
                ->check([least, most](const std::string& given) {
                  const double number = std::strtod(given.c_str(), nullptr);
                  return number >= least && number <= most ? std::string()
                                                           : "expected a number from " + CLI::detail::to_string(least) +
                                                                 " to " + CLI::detail::to_string(most);
                });
  }
  void flag(const std::string& name, bool& value, const std::string& help) override {
    last_ = app_.add_flag(name, value, help);
  }
  void required() override { last_->required(); }
  void excludes(const std::string& other) override { last_->excludes(other); }

 private:
  CLI::App& app_;
  CLI::Option* last_ = nullptr;
};

int run(int argc, const char* const* argv) {
  CLI::App app(summary, "synopsis");
  app.set_version_flag("--version", "synopsis " + std::string(version()));
  std::string generated;
  app.add_option("--print", generated, "Print the man page, or the completion for bash")
      ->check(CLI::IsMember({"man", "bash"}));
  app.require_subcommand(0, 1);
  std::vector<std::pair<CLI::App*, std::unique_ptr<Command>>> all;
  for (const Subcommand& row : commands) {
    const auto& [subcommand, command] = all.emplace_back(app.add_subcommand(row.name, row.help), row.make());
    Cli11Arguments arguments(*subcommand);
    command->declare(arguments);
  }
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() == 0) return app.exit(error);
    throw UsageError(printable(error.what()));
  }
  if (!generated.empty())
    return write_file("-", generated == "man" ? man_page(summary, commands) : bash_completion(commands)), 0;
  for (const auto& [subcommand, command] : all) {
    if (subcommand->parsed()) return command->run();
  }
  std::fputs(app.help().c_str(), stderr);
  return 2;
}

}  // namespace

int run_command(int argc, const char* const* argv, ParquetReader parquet) {
  parquet_reader() = std::move(parquet);
#ifdef __GLIBC__
  // Builders come and go with every partition. Keeping their memory saves faulting it in again each time.
  mallopt(M_MMAP_THRESHOLD, 32 << 20);  // NOLINT(concurrency-mt-unsafe)
  mallopt(M_TRIM_THRESHOLD, 64 << 20);  // NOLINT(concurrency-mt-unsafe)
#endif
  std::signal(SIGXFSZ, SIG_IGN);  // A file that grows past `ulimit -f` is then an error like a full disk.
  try {
    const int status = run(argc, argv);
    if (std::fflush(stdout) == 0 && std::ferror(stdout) == 0) return status;
    print_error("cannot write to standard output");
  } catch (const UsageError& error) {
    print_error(std::string(error.what()) + "\nRun with --help for the usage.");
    return 2;
  } catch (const Error& error) {
    const bool salvable = error.code() == ErrorCode::damaged && error.hint().ends_with("what is intact");
    print_error(error.message(as_flag) + (salvable ? " with restore --salvage" : ""));
  } catch (const std::bad_alloc&) {
    print_error("out of memory");
  } catch (const std::exception& error) {
    print_error(error.what());
  }
  end_if_interrupted();
  return 1;
}

}  // namespace synopsis::cli
