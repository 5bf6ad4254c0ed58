#include <fmt/core.h>

#include "tools/cli/command.h"

namespace synopsis::cli {
namespace {

class Init final : public Command {
 public:
  void declare(Arguments& arguments) override {
    location_.declare(arguments);
    arguments.integer("--seed", seed_, 0, UINT32_MAX, "The hash seed; sketches from other engines must share it");
  }

  int run() override {
    Warehouse::create(location_.text(), static_cast<uint32_t>(seed_), location_.options(false));
    fmt::print("{} is a warehouse with seed {}\n", printable(location_.text()), seed_);
    return 0;
  }

 private:
  Location location_;
  int64_t seed_ = default_seed;
};

}  // namespace

std::unique_ptr<Command> init_command() { return std::make_unique<Init>(); }

}  // namespace synopsis::cli
