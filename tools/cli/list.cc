#include "tools/cli/output.h"

namespace synopsis::cli {
namespace {

Listing::Cell size_cell(uint64_t size) { return static_cast<int64_t>(size); }

class List final : public Command {
 public:
  void declare(Arguments& arguments) override {
    location_.declare(arguments);
    arguments.text("TABLE", table_, "List this table's partitions");
    output_.declare(arguments);
  }

  int run() override {
    const Warehouse warehouse = location_.open_for_reading();
    Listing listing;
    if (table_.empty()) {
      listing.columns = {"table", "columns", "partitions", "rows", "bytes"};
      for (const TableInfo& table : warehouse.tables()) {
        listing.rows.push_back({table.table, size_cell(table.columns.size()), size_cell(table.partitions),
                                count_cell(table.rows), size_cell(table.bytes)});
      }
    } else {
      listing.columns = {"table", "partition", "rows", "bytes", "sampled_rows"};
      for (const PartitionInfo& part : warehouse.partitions(table_)) {
        listing.rows.push_back(
            {part.table, part.partition, count_cell(part.rows), size_cell(part.bytes), size_cell(part.sampled_rows)});
      }
    }
    output_.print(listing);
    return 0;
  }

 private:
  Location location_;
  Output output_;
  std::string table_;
};

}  // namespace

std::unique_ptr<Command> list_command() { return std::make_unique<List>(); }

}  // namespace synopsis::cli
