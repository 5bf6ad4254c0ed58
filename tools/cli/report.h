#pragma once

#include "synopsis/warehouse.h"

namespace synopsis::cli {

/// As the flags of `report`.
struct ReportOptions {
  std::vector<std::string> tables;
  std::vector<std::string> columns;
  std::vector<std::string> dimensions;
};

/// One HTML page that needs nothing else.
std::string report_page(Warehouse& warehouse, const ReportOptions& options);

}  // namespace synopsis::cli
