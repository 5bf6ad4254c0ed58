#include <fmt/core.h>

#include "tools/cli/command.h"

namespace synopsis::cli {
namespace {

/// A backup is a warehouse, so restoring one is backing it up.
class Copy final : public Command {
 public:
  Copy(std::string source_name, std::string target_name, std::string done)
      : source_name_(std::move(source_name)), target_name_(std::move(target_name)), done_(std::move(done)) {}

  void declare(Arguments& arguments) override {
    source_.declare(arguments, source_name_);
    arguments.text(target_name_, target_, "A directory that is missing or empty");
    arguments.required();
  }

  int run() override {
    Warehouse::restore(source_.text(), target_, source_.options(true));
    fmt::print("{} {} to {}\n", done_, printable(source_.text()), printable(target_));
    return 0;
  }

 private:
  std::string source_name_;
  std::string target_name_;
  std::string done_;
  Location source_;
  std::string target_;
};

}  // namespace

std::unique_ptr<Command> backup_command() { return std::make_unique<Copy>("WAREHOUSE", "DEST", "backed up"); }
std::unique_ptr<Command> restore_command() { return std::make_unique<Copy>("SRC", "DIR", "restored"); }

}  // namespace synopsis::cli
