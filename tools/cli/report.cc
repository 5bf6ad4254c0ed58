#include <fmt/core.h>

#include <numeric>

#include "tools/cli/html.h"
#include "tools/cli/output.h"
#include "tools/cli/profile_listings.h"

namespace synopsis::cli {
namespace {

constexpr size_t charts_per_table = 3;
constexpr size_t chart_partitions = 90;
constexpr size_t retention_partitions = 12;
constexpr size_t heat_map_columns = 24;
constexpr size_t listed_rows = 2000;

std::string set_of(const Profile::Column& column, const std::string& selector = "") {
  return fmt::format("{}{}.{}", quote_name(column.table), selector.empty() ? "" : "[" + selector + "]",
                     quote_name(column.column));
}

class Report final : public Command {
 public:
  void declare(Arguments& arguments) override {
    location_.declare(arguments);
    arguments.text("FILE", file_, "The page to write");
    arguments.required();
    arguments.list("--table", tables_, true, "Only these tables");
  }

  int run() override {
    Warehouse warehouse = location_.open_for_reading();
    warehouse_ = &warehouse;
    profile_ = warehouse.profile(tables_);
    weigh_overlaps();
    std::string trends;
    for (const TableInfo& table : warehouse.tables()) trends += table_trends(table);
    std::string body = html_element("p", "Estimated from the stored synopses. Bands and tooltips give 95% intervals.");
    if (!trends.empty()) body += html_element("h2", "Distinct values by partition") + trends;
    body += html_element("h2", "Column overlap") + heat_map();
    for (const Section& section : profile_sections(profile_))
      body += html_element("h2", section.title) + html_table(section.listing, listed_rows);
    write_file(file_, html_page("Warehouse report", body));
    if (file_ != "-") fmt::print("wrote {}\n", printable(file_));
    return 0;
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

  std::string table_trends(const TableInfo& table) const {
    std::vector<size_t> chosen;
    for (size_t i = 0; i < profile_.columns.size(); ++i) {
      if (profile_.columns[i].table == table.table) chosen.push_back(i);
    }
    if (chosen.empty() || table.partitions < 2) return "";
    // A column whose values hardly repeat has no retention to show.
    const auto rank = [&](size_t i) {
      const Profile::Column& column = profile_.columns[i];
      return std::tuple(
          !column.rows || column.distinct.estimate<0.8 * static_cast<double>(*column.rows), interest_[i]> 0.1,
          column.distinct.estimate);
    };
    std::stable_sort(chosen.begin(), chosen.end(), [&](size_t a, size_t b) { return rank(a) > rank(b); });
    chosen.resize(std::min(chosen.size(), charts_per_table));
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

  Location location_;
  std::string file_;
  std::vector<std::string> tables_;
  Warehouse* warehouse_ = nullptr;
  Profile profile_;
  std::vector<double> interest_;
};

}  // namespace

std::unique_ptr<Command> report_command() { return std::make_unique<Report>(); }

}  // namespace synopsis::cli
