#include <fmt/core.h>

#include <cmath>
#include <utility>

#include "tools/cli/output.h"

namespace synopsis::cli {
namespace {

void print_prometheus(const std::vector<Metric>& metrics) {
  std::string family;
  for (const Metric& metric : metrics) {
    const size_t seconds = metric.name.find("_seconds");
    const std::string name = seconds == std::string::npos ? metric.name : metric.name.substr(0, seconds) + "_seconds";
    const char* const type = seconds != std::string::npos ? "summary" : name.ends_with("_total") ? "counter" : "gauge";
    if (std::exchange(family, name) != name) fmt::print("# TYPE {} {}\n", printable(name), type);
    fmt::print("{} {}\n", printable(metric.labels.empty() ? metric.name : metric.name + "{" + metric.labels + "}"),
               metric.value);
  }
}

class Stats final : public Command {
 public:
  void declare(Arguments& arguments) override {
    location_.declare(arguments);
    output_.declare(arguments, {"prometheus"});
  }

  int run() override {
    const std::vector<Metric> metrics = location_.open_for_reading().stats();
    if (output_.format() == "prometheus") {
      print_prometheus(metrics);
      return 0;
    }
    Listing listing = {{"metric", "labels", "value"}, {}};
    for (const Metric& metric : metrics) {
      listing.rows.push_back(
          {metric.name, metric.labels,
           metric.value == std::trunc(metric.value) ? count_cell(metric.value) : Listing::Cell(metric.value)});
    }
    output_.print(listing);
    return 0;
  }

 private:
  Location location_;
  Output output_;
};

}  // namespace

std::unique_ptr<Command> stats_command() { return std::make_unique<Stats>(); }

}  // namespace synopsis::cli
