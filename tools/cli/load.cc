#include <fmt/core.h>

#include <algorithm>

#include "tools/cli/interrupts.h"
#include "tools/cli/output.h"
#include "tools/cli/progress_bar.h"
#include "tools/cli/reading.h"

namespace synopsis::cli {
namespace {

/// For a shell.
std::string quoted_word(std::string_view text) {
  if (text.find_first_not_of("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-./:") ==
      std::string_view::npos)
    return std::string(text);
  std::string out = "'";
  for (const char c : text) out += c == '\'' ? std::string("'\\''") : std::string(1, c);
  return out + "'";
}

void print_comment(std::string_view text) { fmt::print("-- {}\n", printable(text)); }

void print_statement(std::string_view text) {
  for (size_t end = 0; !text.empty(); text.remove_prefix(std::min(end + 1, text.size()))) {
    end = std::min(text.find('\n'), text.size());
    fmt::print("{}\n", printable(text.substr(0, end)));
  }
}

class Load final : public Command {
 public:
  void declare(Arguments& arguments) override {
    location_.declare(arguments);
    arguments.list("SOURCE", sources_, false, "Files, folders or postgresql:// addresses");
    arguments.required();
    arguments.flag("--dry-run", options_.dry_run, "Print the tables that it would create, and stop");
    arguments.flag("--replace", options_.replace, "Read all files again, in place of all that their tables hold");
    arguments.text("--partition-by", options_.build.partition_by,
                   "A column, or such as day(c), for the tables that have the column");
    arguments.list("--table", options_.tables, true, "Only these tables");
    arguments.list("--key", options_.keys, true, "More columns to join on, each as COLUMN or TABLE.COLUMN");
    arguments.list("--filter", options_.filters, true, "More columns to keep as values, likewise");
    reading_.declare(arguments, options_.files, options_.build);
    arguments.choice("--format", format_, {"table", "json"}, "How to print the results");
  }

  int run() override {
    reading_.complete(options_.files, options_.build);
    ProgressBar bar;
    options_.progress = [&](const LoadProgress& each) {
      if (!each.table.empty())
        bar.update(each.progress, fmt::format("{} {}  ", each.building ? "building" : "surveying", each.table));
      return !interrupted();
    };
    options_.chosen = [&](const LoadSummary& summary) { bar.clear(), print_choices(summary); };
    options_.loaded = [&](const LoadedTable& table) { bar.clear(), print_outcome(table); };
    const LoadSummary summary = location_.open_for_writing().load(sources_, options_);
    for (size_t i = 0; options_.dry_run && i < summary.tables.size(); ++i) print_outcome(summary.tables[i]);
    if (format_ == "table" && !options_.dry_run && !summary.questions.empty()) {
      fmt::print("\nTry:\n");
      for (const std::string& question : summary.questions)
        fmt::print("  synopsis query {} {}\n", printable(quoted_word(location_.text())),
                   printable(quoted_word(question)));
    }
    return std::ranges::any_of(summary.tables, [](const LoadedTable& table) { return table.error.has_value(); }) ? 1
                                                                                                                 : 0;
  }

 private:
  /// As a script that `query` can run.
  void print_choices(const LoadSummary& summary) const {
    for (const std::string& note : summary.notes) print_note(note);
    for (const LoadedTable& table : summary.tables) {
      if (format_ != "table" || (table.declaration.empty() && table.notes.empty())) continue;
      print_statement(table.declaration);
      for (const LoadSummary::ForeignKey& key : summary.foreign_keys) {
        if (key.table == table.table && !table.declaration.empty())
          print_comment(fmt::format("{} refers to {}.{}", key.column, key.referenced_table, key.referenced_column));
      }
      for (const std::string& note : table.notes)
        print_comment(table.declaration.empty() ? table.table + ": " + note : note);
      fmt::print("\n");
    }
    std::fflush(stdout);
  }

  void print_outcome(const LoadedTable& table) const {
    const std::string name = printable(table.table);
    const RollInSummary written = table.summary.value_or(RollInSummary());
    if (table.error) print_error(fmt::format("table {} was not loaded: {}", name, table.error->message(as_flag)));
    if (format_ == "json") {
      JsonObject object;
      object.add("table", table.table);
      object.add("declaration", table.declaration);
      for (const auto& [field, count] : {std::pair("files", table.files),
                                         {"unchanged_files", table.unchanged_files},
                                         {"rows", written.rows},
                                         {"bytes", written.bytes}})
        object.add(field, static_cast<int64_t>(count));
      object.add_list("partitions", written.partitions);
      std::vector<std::string> notes = table.notes;
      notes.insert(notes.end(), written.notes.begin(), written.notes.end());
      object.add_list("notes", notes);
      if (table.error) object.add("error", table.error->message(as_flag));
      fmt::print("{}\n", object.text());
    } else if (table.summary) {
      fmt::print("loaded {} into {}: {}, {} of synopses{}{}\n", amount(written.rows, "row"), name,
                 amount(written.partitions.size(), "partition"), readable_bytes(static_cast<double>(written.bytes)),
                 written.replaced.empty() ? "" : "; replaced " + amount(written.replaced.size(), "partition"),
                 table.unchanged_files == 0 ? "" : "; " + amount(table.unchanged_files, "file") + " unchanged");
      for (const std::string& note : written.notes) print_note(note);
    } else if (!table.error && table.declaration.empty() && table.files + table.unchanged_files > 0) {
      fmt::print(
          "{}{} {}\n", options_.dry_run ? "-- " : "", name,
          table.files == 0 ? "is unchanged" : "is declared already, and would get " + amount(table.files, "file"));
    }
    std::fflush(stdout);
  }

  Location location_;
  Reading reading_;
  std::vector<std::string> sources_;
  LoadOptions options_;
  std::string format_ = "table";
};

}  // namespace

std::unique_ptr<Command> load_command() { return std::make_unique<Load>(); }

}  // namespace synopsis::cli
