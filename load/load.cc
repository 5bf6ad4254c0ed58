// Warehouse::load: finds the tables, surveys what is new in them, chooses, and builds.

#include <deque>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/builder/binding.h"
#include "engine/builder/build.h"
#include "load/choices.h"
#include "load/history.h"
#include "query/backend.h"
#include "server/wording.h"
#include "synopsis/warehouse.h"

namespace synopsis::core {
namespace {

/// Built files are added up so many at a time.
constexpr size_t files_at_once = 32;

struct TableJob {
  TableChoice choice;
  Update update{};
  std::vector<PartitionInfo> partitions{};
};

bool has_column(const TableSurvey& survey, const std::string& name) {
  return std::ranges::any_of(survey.columns, [&](const ColumnSurvey& column) { return same_name(column.name, name); });
}

/// What was found out, as the options that would say it.
std::vector<std::string> notes_on_reading(const BuildOptions& given, const BuildOptions& chosen) {
  std::vector<std::string> found;
  for (const std::string& word : std::span(chosen.nulls).subspan(given.nulls.size()))
    found.push_back(shown(word) + " as NULL");
  if (given.date_order != chosen.date_order)
    found.emplace_back(chosen.date_order == "dmy" ? "dates with the day first" : "dates with the month first");
  if (given.decimal != chosen.decimal)
    found.emplace_back(chosen.decimal == "," ? "numbers with a decimal comma" : "numbers with a decimal point");
  return found.empty() ? found : std::vector{"read with " + join(found, ", and ")};
}

/// What later files hold that a table's columns were not chosen for.
std::vector<std::string> notes_on_misfits(const BuildPlan& plan, const TableSurvey& survey) {
  std::vector<std::string> notes;
  for (const ColumnSurvey& column : survey.columns) {
    const ColumnInfo* declared = find_column(plan.columns, column.name);
    if (declared == nullptr) continue;
    if (column.spellings.codes > 0 && (declared->type == Type::integer || declared->type == Type::real))
      notes.push_back(fmt::format(
          "{} holds numbers, so its new cells lose their leading zeros; to choose again, drop the table and load it",
          shown(column.name)));
    if (declared->filter && column.spellings.words > 0 && column.shapes.identifiers > 0)
      notes.push_back(fmt::format("the filter {} has new cells that look personal, and they are stored as values",
                                  shown(column.name)));
  }
  return notes;
}

class Loader {
 public:
  Loader(Backend& backend, const LoadOptions& options, Wording wording)
      : backend_(backend), options_(options), wording_(std::move(wording)) {}

  LoadSummary run(std::span<const std::string> locations) {
    find_tables(locations);
    for (const TableInfo& table : backend_.tables()) existing_.insert(fold(table.table));
    std::vector<TableChoice*> surveyed;
    for (const SourceTable& table : sources_.tables) {
      TableJob& job = jobs_.emplace_back(TableJob{{.source = &table, .is_new = !existing_.contains(fold(table.name))}});
      LoadedTable& out = summary_.tables.emplace_back(LoadedTable{.table = table.name, .error = table.error});
      attempt(out, [&] { first_pass(job, out); });
      if (!out.error && out.files > 0) surveyed.push_back(&job.choice);
    }
    const auto partitioned = [](const TableChoice* table) { return !table->options.partition_by.empty(); };
    if (!options_.build.partition_by.empty() && !surveyed.empty() && std::ranges::none_of(surveyed, partitioned))
      summary_.notes.push_back(marked("no table that is read has the column of `partition_by`"));
    summary_.foreign_keys = sources_.foreign_keys;
    choose_columns(surveyed, options_, summary_.foreign_keys);
    for (size_t i = 0; i < jobs_.size(); ++i) describe(jobs_[i].choice, summary_.tables[i]);
    for (std::string& note : summary_.notes) note = worded(note, wording_);
    if (options_.chosen) options_.chosen(summary_);
    for (size_t i = 0; i < jobs_.size() && !options_.dry_run; ++i) {
      LoadedTable& out = summary_.tables[i];
      if (out.files > 0) attempt(out, [&] { out.summary = second_pass(jobs_[i]); });
      if (out.summary) word(*out.summary, wording_);
      if (out.error) std::erase(surveyed, &jobs_[i].choice);
      if (options_.loaded) options_.loaded(out);
    }
    summary_.questions = questions_about(surveyed, summary_.foreign_keys);
    return std::move(summary_);
  }

 private:
  template <typename Work>
  static void attempt(LoadedTable& out, Work work) {
    try {
      if (!out.error) work();
    } catch (const Error& error) {
      if (error.code() == ErrorCode::cancelled || error.code() == ErrorCode::denied ||
          error.precise_code() == ErrorCode::outcome_unknown)
        throw;
      out.error = error;
    }
  }

  void report(const LoadProgress& progress) const {
    if (options_.progress && !options_.progress(progress))
      fail(ErrorCode::cancelled, "the load was cancelled; the tables that it has finished stay");
  }

  void find_tables(std::span<const std::string> locations) {
    if (locations.empty()) fail(ErrorCode::bad_input, "there is nothing to load");
    for (const std::string& location : locations)
      is_postgres_address(location) ? find_postgres_tables(
                                          location, [&] { report({}); }, sources_)
                                    : find_file_tables(location, options_.files, sources_);
    summary_.notes = sources_.notes;
    std::vector<std::string> names;
    for (const SourceTable& table : sources_.tables) names.push_back(table.name);
    const auto times_in = [](std::span<const std::string> list, const std::string& name) {
      return std::ranges::count_if(list, [&](const std::string& each) { return same_name(each, name); });
    };
    for (const std::string& name : options_.tables) {
      if (times_in(names, name) == 0)
        fail(ErrorCode::not_found, "the sources have no table {}{}", shown(name), suggestion(name, names));
    }
    std::erase_if(sources_.tables, [&](const SourceTable& table) {
      return !options_.tables.empty() && times_in(options_.tables, table.name) == 0;
    });
    for (SourceTable& table : sources_.tables) {
      if (times_in(names, table.name) == 1) continue;
      table.error = make_error(ErrorCode::bad_input, {table.files.empty() ? "" : printable(table.files[0].input.path)},
                               phrase("another source would be table {} too, since case does not count; rename one, or "
                                      "put both files in a subfolder of that name",
                                      shown(table.name)));
    }
  }

  void first_pass(TableJob& job, LoadedTable& out) {
    const SourceTable& table = *job.choice.source;
    check_name("table", table.name);
    const BuildPlan plan = backend_.plan(table.name, {}, !options_.dry_run);
    if (job.choice.is_new) refuse_loaded_elsewhere(table);
    if (!job.choice.is_new) job.partitions = backend_.partitions(table.name);
    job.update = plan_update(table, job.partitions, options_.replace);
    out.files = job.update.files.size();
    out.unchanged_files = job.update.earlier ? table.files.size() - out.files : 0;
    out.notes = job.update.notes;
    if (out.files == 0) return;
    BuildOptions& options = job.choice.options = given_options(job.update.earlier);
    options.progress = [&](const Progress& progress) { return report({table.name, false, progress}), true; };
    std::vector<InputSource> inputs;
    for (const SourceFile* file : job.update.files) inputs.push_back(file->input);
    const TableSurvey& survey = job.choice.survey = core::survey(inputs, options);
    if (survey.columns.empty()) fail_at({printable(inputs[0].path)}, ErrorCode::bad_input, "there are no columns");
    if (!has_column(survey, partition_column_of(options.partition_by))) options.partition_by.clear();
    std::vector<const Spellings*> spellings;
    std::vector<std::string> unsupported;
    for (const ColumnSurvey& column : survey.columns) {
      spellings.push_back(&column.spellings);
      (column.spellings.unsupported ? unsupported : options.only).push_back(column.name);
    }
    unsupported.empty() ? options.only.clear()
                        : out.notes.push_back("left out, for having no plain text: " + some_of(unsupported));
    const BuildOptions given = options;
    if (!table.typed()) choose_conventions(spellings, survey.semicolons, options);
    for (std::string& note : notes_on_reading(given, options)) out.notes.push_back(std::move(note));
    if (job.choice.is_new) return;
    for (std::string& note : notes_on_misfits(plan, survey)) out.notes.push_back(std::move(note));
  }

  /// One more file can turn a folder that was one table into a folder of tables.
  void refuse_loaded_elsewhere(const SourceTable& table) {
    if (!holders_) {
      holders_.emplace();
      for (const std::string& other : existing_) {
        for (const PartitionInfo& partition : backend_.partitions(other)) {
          for (const Origin& origin : partition.origins) (*holders_)[origin.path] = partition.table;
        }
      }
    }
    for (const SourceFile& file : table.files) {
      if (const auto holder = holders_->find(file.path); holder != holders_->end()) {
        fail(ErrorCode::conflict,
             "{} is in table {} already; if that is its folder's table, move away what is not part of it, or load the "
             "folder above",
             shown(file.path), shown(holder->second));
      }
    }
  }

  BuildOptions given_options(const std::optional<BuildOptions>& earlier) const {
    BuildOptions options = options_.build;
    options.partition = options.weight = "";
    options.deletion = false;
    options.only.clear();
    if (!earlier) return options;
    for (const auto option :
         {&BuildOptions::partition_by, &BuildOptions::date_order, &BuildOptions::decimal, &BuildOptions::time_format}) {
      if ((options.*option).empty()) options.*option = *earlier.*option;
    }
    for (const std::string& word : earlier->nulls) {
      if (std::ranges::count(options.nulls, word) == 0) options.nulls.push_back(word);
    }
    return options;
  }

  void describe(const TableChoice& choice, LoadedTable& out) const {
    if (choice.is_new && !out.error && out.files > 0) {
      out.declaration = choice.as_statement();
      out.notes.insert(out.notes.end(), choice.notes.begin(), choice.notes.end());
    }
    for (std::string& note : out.notes) note = worded(note, wording_);
  }

  /// A file's own partition is not for another file to add to.
  static void check_partitions(const TableJob& job) {
    std::map<std::string, std::string> holders;
    for (const PartitionInfo& partition : job.partitions)
      holders[partition.partition] = partition.origins.empty() ? "other rows" : shown(partition.origins.back().path);
    for (const std::string& name : job.update.remove) holders.erase(name);
    for (const SourceFile* file : job.update.files) {
      const auto [holder, added] = holders.try_emplace(file->input.partition, shown(file->path));
      if (!added && !file->shares_partition && job.choice.options.partition_by.empty()) {
        fail(ErrorCode::conflict,
             "{} would be partition {}, which is that of {}; rename it, or give `replace` if it takes that one's place",
             shown(file->path), shown(holder->first), holder->second);
      }
    }
  }

  RollInSummary second_pass(TableJob& job) {
    check_partitions(job);
    TableChoice& choice = job.choice;
    BuildPlan plan = backend_.plan(choice.source->name, choice.is_new ? choice.as_options() : TableOptions(), true);
    plan.checked = choice.is_new;
    Progress done;
    for (const SourceFile* file : job.update.files) done.total_bytes += file->input.bytes;
    choice.options.progress = [&](const Progress& own) {
      return report({plan.table, true, {done.rows + own.rows, done.bytes + own.bytes, done.total_bytes}}), true;
    };
    std::deque<Delivery> built;
    for (const SourceFile* file : job.update.files) {
      Delivery& own = built.emplace_back(build(plan, {&file->input, 1}, choice.options));
      for (Partition& partition : own.partitions) partition.provenance->origins = {origin_of(*file, choice.options)};
      done = {done.rows + own.rows, done.bytes + file->input.bytes, done.total_bytes};
      choice.options.skip_bad_rows -= own.skipped_rows;
      if (built.size() < files_at_once && (built.size() == 1 || file != job.update.files.back())) continue;
      std::vector<const Delivery*> all;
      for (const Delivery& each : built) all.push_back(&each);
      built = {merge_deliveries(plan, all)};
    }
    return backend_.commit(built[0], {.if_exists = IfExists::append, .remove = job.update.remove});
  }

  Backend& backend_;
  const LoadOptions& options_;
  Wording wording_;
  Sources sources_;
  std::set<std::string> existing_;
  std::optional<std::map<std::string, std::string>> holders_;  ///< The table of each file that was loaded.
  std::deque<TableJob> jobs_;
  LoadSummary summary_;
};

}  // namespace
}  // namespace synopsis::core

namespace synopsis {

LoadSummary Warehouse::load(const std::vector<std::string>& sources, const LoadOptions& options) {
  try {
    const std::shared_ptr<core::Backend> target = backend();
    return core::Loader(*target, options, wording()).run(sources);
  } catch (const std::filesystem::filesystem_error& error) {
    core::fail_at({printable(error.path1().string())}, ErrorCode::io, "{}", error.code().message());
  }
}

}  // namespace synopsis
