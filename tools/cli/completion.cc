#include "tools/cli/completion.h"

#include <algorithm>
#include <cctype>

namespace synopsis::cli {
namespace {

constexpr size_t nowhere = std::string_view::npos;

bool same_letters(std::string_view a, std::string_view b) {
  return std::ranges::equal(a, b, [](unsigned char x, unsigned char y) { return std::tolower(x) == std::tolower(y); });
}

std::string as_typed(const std::string& partition, bool quoted) {
  const auto plain = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '-'; };
  const bool bare = !quoted && std::ranges::all_of(partition, plain) && partition.find("--") == nowhere;
  return printable(bare ? partition : quote_partition(partition));
}

/// Where the bracket is, if the line ends in a selector and before its filter.
size_t open_selector(std::string_view line) {
  const size_t bracket = line.find_last_of("[]");
  if (bracket == nowhere || line[bracket] == ']') return nowhere;
  for (size_t i = bracket; i < line.size(); ++i) {
    if ((line[i] == '[' || line[i] == ' ') && same_letters(line.substr(i + 1, 6), "where ")) return nowhere;
  }
  return bracket;
}

}  // namespace

void Completion::learn(const Warehouse& warehouse) {
  words_ = {"alter",   "at_least(", "containment(", "create", "describe", "drop", "each",   "except",
            "explain", "intersect", "jaccard(",     "join(",  "rows(",    "save", "select", "table",
            "track",   "union",     "untrack",      "using",  "where",    "with"};
  tables_.clear();
  for (const TableInfo& table : warehouse.tables()) {
    tables_.push_back(table.table);
    words_.push_back(printable(quote_name(table.table)));
    for (const std::string& column : table.columns) {
      const std::string name = printable(quote_name(column));
      words_.insert(words_.end(), {name, "." + name, printable(quote_name(table.table)) + "." + name});
    }
  }
  std::sort(words_.begin(), words_.end());
  words_.erase(std::unique(words_.begin(), words_.end()), words_.end());
}

std::vector<std::string> Completion::words(std::string_view line, size_t start,
                                           const PartitionsOf& partitions_of) const {
  std::vector<std::string> found;
  const size_t bracket = open_selector(line);
  const std::string* selected = nullptr;
  for (const std::string& table : tables_) {
    const std::string name = quote_name(table);
    if (bracket != nowhere && bracket >= name.size() &&
        same_letters(line.substr(bracket - name.size(), name.size()), name) &&
        (selected == nullptr || table.size() > selected->size()))
      selected = &table;
  }
  if (selected != nullptr) {
    // The editor takes a hyphen for the end of a word, and two dots for a part of one.
    const size_t dots = line.rfind("..");
    const size_t item = std::max(line.find_last_of("[, ") + 1, dots == nowhere ? 0 : dots + 2);
    for (const PartitionInfo& partition : partitions_of(*selected)) {
      const std::string name = as_typed(partition.partition, line.substr(item).starts_with('\''));
      if (name.starts_with(line.substr(item)))
        found.push_back((std::string(line.substr(0, item)) + name).substr(start));
    }
  }
  if (!found.empty()) return found;
  const std::string_view typed = line.substr(start);
  std::ranges::copy_if(words_, std::back_inserter(found), [&](std::string_view word) {
    return same_letters(word.substr(0, typed.size()), typed) &&
           (typed.find('.') != nowhere || word.find('.') == nowhere);
  });
  return found;
}

}  // namespace synopsis::cli
