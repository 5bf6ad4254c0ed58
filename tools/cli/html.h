#pragma once

// The pieces of the report's page. Every string that they are given is escaped.

#include <span>

#include "synopsis/result.h"

namespace synopsis::cli {

/// An element whose content is text.
std::string html_element(std::string_view tag, std::string_view text);

/// A page with no script and nothing to fetch. `body` is markup.
std::string html_page(std::string_view title, std::string_view body);

std::string html_table(const Listing& listing, size_t most_rows);

/// A line through the answers of a `for each`, in a band from their low to their high ends.
std::string html_chart(std::string_view caption, std::span<const Answer> series);

/// A bar for each group's answer, with a line across its interval.
std::string html_bars(std::string_view caption, std::span<const Answer> groups);

struct Grid {
  std::vector<std::string> rows;
  std::vector<std::string> columns;
  std::vector<std::vector<std::optional<Answer>>> shares;  ///< By row and column.
  bool slanted = false;                                    ///< The columns' names are long.
};
std::string html_grid(std::string_view caption, const Grid& grid);

}  // namespace synopsis::cli
