#include <fmt/core.h>

#include "tools/cli/output.h"

namespace synopsis::cli {
namespace {

class Verify final : public Command {
 public:
  void declare(Arguments& arguments) override {
    location_.declare(arguments);
    output_.declare(arguments);
  }

  int run() override {
    const Verification found = location_.open_for_reading().verify();
    if (found.damage.empty() && output_.for_people())
      fmt::print("ok: {} read, no damage\n", amount(found.records, "record"));
    if (found.damage.empty()) return 0;
    std::vector<std::string> places;
    for (const Verification::Damage& damage : found.damage) {
      places.push_back(damage.table.empty()       ? "the store"
                       : damage.partition.empty() ? damage.table
                                                  : damage.table + "[" + damage.partition + "]");
    }
    output_.print(damage_listing(found.damage));
    print_error(fmt::format("damaged: {}; restore a backup, or salvage what is intact with restore --salvage",
                            name_list(places)));
    return 1;
  }

 private:
  Location location_;
  Output output_;
};

}  // namespace

std::unique_ptr<Command> verify_command() { return std::make_unique<Verify>(); }

}  // namespace synopsis::cli
