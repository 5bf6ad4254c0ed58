#include "tools/cli/report.h"

#include <fmt/core.h>

#include <strings.h>

#include <algorithm>
#include <map>
#include <numeric>
#include <set>

#include "tools/cli/html.h"
#include "tools/cli/output.h"
#include "tools/cli/profile_listings.h"

namespace synopsis::cli {
namespace {

constexpr size_t charts_per_table = 3;
constexpr size_t chart_partitions = 90;
constexpr size_t retention_partitions = 12;
constexpr size_t breakdown_groups = 12;
constexpr double most_breakdown_values = 5000;
constexpr size_t heat_map_columns = 24;
constexpr size_t listed_rows = 2000;

std::string set_of(const Profile::Column& column, const std::string& selector = "") {
  return fmt::format("{}{}.{}", quote_name(column.table), selector.empty() ? "" : "[" + selector + "]",
                     quote_name(column.column));
}

class Report {
 public:
  Report(Warehouse& warehouse, const ReportOptions& options)
      : warehouse_(&warehouse),
        columns_(options.columns),
        dimensions_(options.dimensions),
        profile_(warehouse.profile(options.tables)) {}

  std::string page() {
    weigh_overlaps();
    learn_roles();
    std::string trends;
    std::string breakdowns;
    for (const TableInfo& table : warehouse_->tables()) {
      trends += table_trends(table);
      breakdowns += table_breakdowns(table);
    }
    std::string body = html_element("p", "Estimated from the stored synopses. Bands and tooltips give 95% intervals.");
    if (!trends.empty()) body += html_element("h2", "Distinct values by partition") + trends;
    if (!breakdowns.empty()) body += html_element("h2", "Breakdowns") + breakdowns;
    body += html_element("h2", "Column overlap") + heat_map();
    for (const Section& section : profile_sections(profile_))
      body += html_element("h2", section.title) + html_table(section.listing, listed_rows);
    return html_page("Warehouse report", body);
  }

 private:
  /// Nothing if the question cannot be answered, as when a partition lacks the column or two types do not match.
  std::vector<Answer> try_answers(const std::string& query) const {
    try {
      return warehouse_->execute(query)[0].answers;
    } catch (const Error& error) {
      if (error.code() != ErrorCode::unanswerable && error.code() != ErrorCode::bad_input) throw;
      return {};
    }
  }

  std::optional<Answer> share(const std::string& of, const std::string& in) const {
    std::vector<Answer> answers = try_answers(fmt::format("containment({}, {})", of, in));
    return answers.empty() ? std::nullopt : std::optional(std::move(answers[0]));
  }

  /// Large columns that share many values with others are the ones worth a picture.
  void weigh_overlaps() {
    interest_.assign(profile_.columns.size(), 0);
    for (const Profile::Overlap& overlap : profile_.overlaps) {
      const double weight = overlap.jaccard * std::min(1.0, profile_.columns[overlap.from].distinct.estimate / 1000) +
                            (overlap.likely_foreign_key ? overlap.jaccard : 0);
      interest_[overlap.from] = std::max(interest_[overlap.from], weight);
      interest_[overlap.to] = std::max(interest_[overlap.to], weight);
    }
  }

  /// The columns that some of the names stand for.
  std::set<size_t> named(std::span<const std::string> names, std::string_view flag) const {
    std::set<size_t> found;
    for (const std::string& name : names) {
      bool any = false;
      for (size_t i = 0; i < profile_.columns.size(); ++i) {
        const Profile::Column& column = profile_.columns[i];
        if (strcasecmp(name.c_str(), column.column.c_str()) != 0 &&
            strcasecmp(name.c_str(), (column.table + "." + column.column).c_str()) != 0)
          continue;
        found.insert(i);
        any = true;
      }
      if (!any)
        throw Error(ErrorCode::not_found,
                    fmt::format("{}: there is no column {} in these tables", flag, printable(quote_name(name))));
    }
    return found;
  }

  void learn_roles() {
    std::map<std::pair<Listing::Cell, Listing::Cell>, std::string> declarations;
    const std::vector<Result> described = warehouse_->execute("describe");
    for (const std::vector<Listing::Cell>& row : described[0].listing.rows) {
      const auto& detail = std::get<std::string>(row[3]);
      if (std::get<std::string>(row[0]) == "column")
        declarations[{row[1], row[2]}] = detail.substr(0, detail.find(';'));
    }
    for (size_t i = 0; i < profile_.columns.size(); ++i) {
      const std::string& declared = declarations[{profile_.columns[i].table, profile_.columns[i].column}];
      if (declared.find(" key") != std::string::npos) keys_.insert(i);
      if (declared.ends_with(" filter")) filters_.insert(i);
    }
    drawn_ = named(columns_, "--column");
    broken_down_ = named(dimensions_, "--by");
    for (const size_t i : broken_down_) {
      if (!filters_.contains(i))
        throw Error(ErrorCode::bad_input,
                    fmt::format("--by: {} is not declared as a filter", printable(full_name(profile_.columns[i]))));
    }
  }

  /// All of a table's columns, or those among some.
  std::vector<size_t> columns_of(const TableInfo& table, const std::set<size_t>* among = nullptr) const {
    std::vector<size_t> found;
    for (size_t i = 0; i < profile_.columns.size(); ++i) {
      if (profile_.columns[i].table == table.table && (among == nullptr || among->contains(i))) found.push_back(i);
    }
    return found;
  }

  /// Those that the flag names, else the keys, else a guess.
  std::vector<size_t> drawn_columns(const TableInfo& table) const {
    std::vector<size_t> chosen = columns_of(table, columns_.empty() ? &keys_ : &drawn_);
    const bool guess = chosen.empty() && columns_.empty();
    if (guess) chosen = columns_of(table);
    // A column whose values hardly repeat has no retention to show.
    const auto rank = [&](size_t i) {
      const Profile::Column& column = profile_.columns[i];
      return std::tuple(
          !column.rows || column.distinct.estimate<0.8 * static_cast<double>(*column.rows), interest_[i]> 0.1,
          column.distinct.estimate);
    };
    std::stable_sort(chosen.begin(), chosen.end(), [&](size_t a, size_t b) { return rank(a) > rank(b); });
    if (guess) chosen.resize(std::min(chosen.size(), charts_per_table));
    return chosen;
  }

  std::string table_breakdowns(const TableInfo& table) const {
    std::vector<size_t> dimensions = columns_of(table, dimensions_.empty() ? &filters_ : &broken_down_);
    const auto values = [&](size_t i) { return profile_.columns[i].distinct.estimate; };
    if (dimensions_.empty()) {
      std::erase_if(dimensions,
                    [&](size_t i) { return values(i) < 2 || values(i) > most_breakdown_values || keys_.contains(i); });
      std::ranges::stable_sort(dimensions, {}, values);
      dimensions.resize(std::min(dimensions.size(), charts_per_table));
    }
    const std::vector<size_t> drawn = drawn_columns(table);
    const auto key = std::ranges::find_if(drawn, [&](size_t i) { return keys_.contains(i); });
    const std::string counted = key == drawn.end() ? "" : profile_.columns[*key].column;
    std::string out;
    for (const size_t i : dimensions) {
      const std::vector<Answer> groups = try_answers(fmt::format(
          "SELECT {}, COUNT({}) FROM {} GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT {}", quote_name(profile_.columns[i].column),
          counted.empty() ? "*" : "DISTINCT " + quote_name(counted), quote_name(table.table), breakdown_groups));
      if (groups.empty()) continue;
      out += html_bars(
          fmt::format("{} by {}{}", counted.empty() ? "Rows" : "Distinct " + counted, full_name(profile_.columns[i]),
                      groups.size() == breakdown_groups ? fmt::format(": the largest {}", breakdown_groups) : ""),
          groups);
    }
    return out.empty() ? "" : html_element("h3", table.table) + out;
  }

  std::string table_trends(const TableInfo& table) const {
    const std::vector<size_t> chosen = drawn_columns(table);
    if (chosen.empty() || table.partitions < 2) return "";
    std::string out = html_element("h3", table.table);
    std::string grid;
    for (const size_t i : chosen) {
      const Profile::Column& column = profile_.columns[i];
      const std::vector<Answer> series = try_answers(
          fmt::format("{} for each p in {}[last {}]", set_of(column, "$p"), quote_name(table.table), chart_partitions));
      if (series.empty()) continue;
      out += html_chart(full_name(column), series);
      if (grid.empty()) grid = retention(column, std::span(series).last(std::min(series.size(), retention_partitions)));
    }
    return out + grid;
  }

  std::string retention(const Profile::Column& column, std::span<const Answer> partitions) const {
    const auto set_in = [&](size_t i) { return set_of(column, quote_partition(partitions[i].each.value_or(""))); };
    Grid grid;
    for (size_t i = 0; i + 1 < partitions.size(); ++i) {
      grid.rows.push_back(partitions[i].each.value_or(""));
      grid.columns.push_back(fmt::format("+{}", i + 1));
      auto& row = grid.shares.emplace_back();
      for (size_t later = i + 1; later < partitions.size(); ++later) row.push_back(share(set_in(i), set_in(later)));
    }
    return html_grid(
        fmt::format("Retention of {}: the percentage seen again so many partitions later", full_name(column)), grid);
  }

  std::string heat_map() const {
    std::vector<size_t> chosen(profile_.columns.size());
    std::iota(chosen.begin(), chosen.end(), 0);
    std::stable_sort(chosen.begin(), chosen.end(), [&](size_t a, size_t b) { return interest_[a] > interest_[b]; });
    std::erase_if(chosen, [&](size_t i) { return interest_[i] == 0; });
    chosen.resize(std::min(chosen.size(), heat_map_columns));
    std::sort(chosen.begin(), chosen.end());
    if (chosen.empty()) return html_element("p", "No two columns share values.");
    Grid grid;
    grid.slanted = true;
    for (const size_t row : chosen) {
      grid.rows.push_back(full_name(profile_.columns[row]));
      auto& shares = grid.shares.emplace_back();
      for (const size_t column : chosen)
        shares.push_back(row == column ? std::nullopt
                                       : share(set_of(profile_.columns[row]), set_of(profile_.columns[column])));
    }
    grid.columns = grid.rows;
    return html_grid("The percentage of the row's values that are in the column, for the columns that overlap most",
                     grid);
  }

  Warehouse* warehouse_;
  std::vector<std::string> columns_;
  std::vector<std::string> dimensions_;
  Profile profile_;
  std::vector<double> interest_;
  // Places in the profile's columns.
  std::set<size_t> keys_;
  std::set<size_t> filters_;
  std::set<size_t> drawn_;
  std::set<size_t> broken_down_;
};

}  // namespace

std::string report_page(Warehouse& warehouse, const ReportOptions& options) {
  return Report(warehouse, options).page();
}

}  // namespace synopsis::cli
