#include <fmt/core.h>

#include "tools/cli/interrupts.h"
#include "tools/cli/output.h"

namespace synopsis::cli {
namespace {

/// A backup is a warehouse, so restoring one is backing it up.
class Copy final : public Command {
 public:
  explicit Copy(bool restoring) : restoring_(restoring) {}

  void declare(Arguments& arguments) override {
    source_.declare(arguments, restoring_ ? "SRC" : "WAREHOUSE");
    arguments.text(restoring_ ? "DIR" : "DEST", target_, "A directory that is missing or empty");
    arguments.required();
    if (!restoring_) return;
    arguments.flag("--salvage", salvage_, "SRC is damaged: copy its intact partitions, and list the others");
    output_.declare(arguments);
  }

  int run() override {
    defer_interrupts();
    if (salvage_) return salvage();
    Warehouse::restore(source_.text(), target_, source_.options(true));
    if (output_.for_people())
      fmt::print("{} {} to {}\n", restoring_ ? "restored" : "backed up", printable(source_.text()), printable(target_));
    return 0;
  }

 private:
  int salvage() {
    const Salvage found = Warehouse::salvage(source_.text(), target_, source_.options(true));
    if (output_.for_people()) {
      fmt::print("salvaged {} of {} to {}{}\n", amount(found.partitions, "partition"), printable(source_.text()),
                 printable(target_),
                 !found.lost.empty() ? "; roll these in again, whole and with --replace:"
                 : found.complete    ? "; nothing was lost"
                                     : "");
    }
    if (!found.lost.empty() || !output_.for_people()) output_.print(damage_listing(found.lost));
    if (!found.complete)
      print_note("there is no whole account of what the warehouse held, so more may be missing or out of date");
    return 0;
  }

  bool restoring_;
  Location source_;
  std::string target_;
  bool salvage_ = false;
  Output output_;
};

}  // namespace

std::unique_ptr<Command> backup_command() { return std::make_unique<Copy>(false); }
std::unique_ptr<Command> restore_command() { return std::make_unique<Copy>(true); }

}  // namespace synopsis::cli
