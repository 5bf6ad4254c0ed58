#pragma once

// What the names of tables and columns suggest. The words are English; in other languages the values decide alone.

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace synopsis::core {

using Words = std::vector<std::string>;

/// Whether the word is in a list of words, each followed by a space.
bool is_among(std::string_view word, std::string_view list);

struct ColumnName {
  Words words;      ///< Without a prefix that all its table's columns have, and without a last word such as id.
  bool id = false;  ///< It had such a word.

  /// Such as a count, a price or a year, which refers to nothing.
  bool is_measure() const;
  /// Such as owner, src or customer, which does.
  bool is_role() const;
  /// Whether it ends with these words, or with their abbreviation.
  bool names(const Words& entity) const;
};

std::vector<ColumnName> names_of(std::span<const std::string> columns);

/// The things that a table holds: "dim_customers" holds customer.
Words entity_of(std::string_view table);

}  // namespace synopsis::core
