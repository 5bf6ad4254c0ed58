#pragma once

#include <vector>

#include "server/postgres/reports.h"
#include "synopsis/rows.h"

namespace synopsis::core::postgres {

using Column = RowSet::Column;

/// What a statement gave.
struct Outcome {
  std::string tag;                ///< Such as "BEGIN". "SELECT" gets the number of rows after it.
  std::vector<Column> columns{};  ///< None if it is no query.
  std::vector<std::vector<Value>> rows{};
  std::vector<Notice> notices{};
  std::optional<bool> binary_copy{};  ///< If set, the rows are sent as COPY's data.

  size_t memory() const {
    size_t bytes = 0;
    for (const std::vector<Value>& row : rows) {
      for (const Value& value : row)
        bytes += sizeof value + (std::holds_alternative<std::string>(value) ? std::get<std::string>(value).size() : 0);
    }
    return bytes;
  }
};

}  // namespace synopsis::core::postgres
