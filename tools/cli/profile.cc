#include <fmt/core.h>

#include "tools/cli/output.h"
#include "tools/cli/profile_listings.h"

namespace synopsis::cli {
namespace {

/// All sections in one table, each row with its kind and with the cells of the others left empty.
Listing combined(const std::vector<Section>& sections) {
  Listing all = {{"kind"}, {}};
  const auto place_of = [&](const std::string& name) {
    return std::find(all.columns.begin(), all.columns.end(), name) - all.columns.begin();
  };
  for (const Section& section : sections) {
    for (const std::string& name : section.listing.columns) {
      if (place_of(name) == std::ssize(all.columns)) all.columns.push_back(name);
    }
  }
  for (const Section& section : sections) {
    for (const auto& row : section.listing.rows) {
      auto& cells = all.rows.emplace_back(all.columns.size());
      cells[0] = section.kind;
      for (size_t i = 0; i < row.size(); ++i) cells[place_of(section.listing.columns[i])] = row[i];
    }
  }
  return all;
}

class ShowProfile final : public Command {
 public:
  void declare(Arguments& arguments) override {
    location_.declare(arguments);
    arguments.list("TABLE", tables_, false, "Only these tables");
    output_.declare(arguments);
  }

  int run() override {
    const std::vector<Section> sections = profile_sections(location_.open_for_reading().profile(tables_));
    if (output_.format() == "csv") output_.print(combined(sections));
    for (const Section& section : sections) {
      if (output_.format() == "json") output_.print(combined({section}));
      if (!output_.for_people()) continue;
      fmt::print("{}{}{}\n", &section == sections.data() ? "" : "\n", section.title,
                 section.listing.rows.empty() ? ": none" : "");
      if (!section.listing.rows.empty()) output_.print(section.listing);
    }
    return 0;
  }

 private:
  Location location_;
  Output output_;
  std::vector<std::string> tables_;
};

}  // namespace

std::vector<Section> profile_sections(const Profile& profile) {
  Section columns = {"column", "Columns", {{"table", "column", "rows", "nulls", "distinct", "low", "high"}, {}}};
  Section keys = {"key", "Likely keys", {{"name", "distinct"}, {}}};
  Section foreign = {"foreign_key", "Likely foreign keys", {{"name", "contained_in", "containment", "jaccard"}, {}}};
  Section similar = {"similar", "Similar columns", {{"name", "similar_to", "jaccard"}, {}}};
  for (const Profile::Column& column : profile.columns) {
    const Answer& distinct = column.distinct;
    columns.listing.rows.push_back({column.table, column.column, count_cell(column.rows), count_cell(column.nulls),
                                    count_cell(distinct.estimate), count_cell(distinct.low),
                                    count_cell(distinct.high)});
    if (column.likely_key) keys.listing.rows.push_back({full_name(column), count_cell(distinct.estimate)});
  }
  for (const Profile::Overlap& overlap : profile.overlaps) {
    const std::string from = full_name(profile.columns[overlap.from]);
    const std::string to = full_name(profile.columns[overlap.to]);
    if (overlap.likely_foreign_key) foreign.listing.rows.push_back({from, to, overlap.containment, overlap.jaccard});
    if (overlap.similar) similar.listing.rows.push_back({from, to, overlap.jaccard});
  }
  return {std::move(columns), std::move(keys), std::move(foreign), std::move(similar)};
}

std::unique_ptr<Command> profile_command() { return std::make_unique<ShowProfile>(); }

}  // namespace synopsis::cli
