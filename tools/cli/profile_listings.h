#pragma once

#include "synopsis/result.h"

namespace synopsis::cli {

struct Section {
  std::string kind;  ///< For programs: "column", "key", "foreign_key" or "similar".
  std::string title;
  Listing listing;
};

/// A profile as four tables, for `profile` and `report` alike.
std::vector<Section> profile_sections(const Profile& profile);

/// "table.column".
inline std::string full_name(const Profile::Column& column) { return column.table + "." + column.column; }

}  // namespace synopsis::cli
