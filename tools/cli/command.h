#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "synopsis/warehouse.h"

namespace synopsis::cli {

/// Declares one subcommand's arguments. A name without dashes is positional. It hides CLI11, which is slow to compile.
class Arguments {
 public:
  virtual ~Arguments() = default;

  virtual void text(const std::string& name, std::string& value, const std::string& help) = 0;
  virtual void choice(const std::string& name, std::string& value, const std::vector<std::string>& choices,
                      const std::string& help) = 0;
  /// Repeatable; with `commas`, each value is also split at them.
  virtual void list(const std::string& name, std::vector<std::string>& values, bool commas,
                    const std::string& help) = 0;
  virtual void integer(const std::string& name, int64_t& value, int64_t least, int64_t most,
                       const std::string& help) = 0;
  virtual void real(const std::string& name, double& value, double least, double most, const std::string& help) = 0;
  virtual void flag(const std::string& name, bool& value, const std::string& help) = 0;

  /// These apply to the argument declared last.
  virtual void required() = 0;
  virtual void excludes(const std::string& other) = 0;
};

/// Ends the command with exit status 2.
struct UsageError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

class Command {
 public:
  virtual ~Command() = default;
  virtual void declare(Arguments& arguments) = 0;
  /// Returns the exit status.
  virtual int run() = 0;
};

/// The warehouse argument, and the flags that go with it in every subcommand.
class Location {
 public:
  void declare(Arguments& arguments, const std::string& name = "WAREHOUSE");

  const std::string& text() const { return text_; }
  OpenOptions options(bool read_only) const;
  Warehouse open_for_reading() const { return Warehouse::open(text_, options(true)); }
  Warehouse open_for_writing() const;
  /// For a write that makes no sense without a warehouse, and so must not create one.
  Warehouse open_existing() const;

 private:
  std::string text_;
  double wait_ = 30;
  std::string token_file_;
  std::string tls_ca_;
};

/// The Wording of this front end: ("date_order", "dmy") is --date-order dmy.
std::string as_flag(std::string_view option, std::string_view value);

/// A file's bytes, or standard input's for "-".
std::string read_file(const std::string& path);
/// Replaces the file whole or not at all; "-" is standard output.
void write_file(const std::string& path, std::string_view bytes);
std::string read_token(const std::string& path);

using MakeCommand = std::unique_ptr<Command> (*)();

std::unique_ptr<Command> init_command();
std::unique_ptr<Command> load_command();
std::unique_ptr<Command> roll_in_command();
std::unique_ptr<Command> roll_out_command();
std::unique_ptr<Command> merge_command();
std::unique_ptr<Command> query_command();
std::unique_ptr<Command> list_command();
std::unique_ptr<Command> serve_command();
std::unique_ptr<Command> export_theta_command();
std::unique_ptr<Command> import_theta_command();
std::unique_ptr<Command> shell_command();
std::unique_ptr<Command> verify_command();
std::unique_ptr<Command> backup_command();
std::unique_ptr<Command> restore_command();
std::unique_ptr<Command> stats_command();
std::unique_ptr<Command> profile_command();
std::unique_ptr<Command> report_command();

}  // namespace synopsis::cli
