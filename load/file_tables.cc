#include <fstream>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/schema/names.h"
#include "engine/values/hash.h"
#include "load/source_table.h"
#include "storage/directory.h"

namespace synopsis::core {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view data_extensions =
    ".csv .tsv .tab .psv .tbl .txt .dat .json .jsonl .ndjson .parquet .pq .mtx .basket .baskets ";
constexpr size_t digested_bytes = 65536;

/// Writers of Hive tables often give their files no extension.
bool holds_data(const fs::path& file, const Files& options, bool in_table) {
  const std::string stem = fold(file_stem(file.string()));
  const std::string name = fold(file.filename().string());
  const std::string extension = name.substr(stem.size(), name.find('.', stem.size() + 1) - stem.size());
  if (is_among(stem, "readme license licence copying changelog notice ")) return false;
  return !options.input.empty() || is_among(extension, data_extensions) ||
         (in_table && !is_among(extension, ".md .sql .py .sh .crc .zip .html .pdf .png .yml .yaml .log "));
}

FileState state_of(const fs::path& file, const fs::path& root) {
  FileState state = {fs::file_size(file), fs::last_write_time(file).time_since_epoch().count()};
  state.name = murmur3((file == root ? file.filename() : file.lexically_relative(root)).string(), 0);
  std::ifstream in(file, std::ios::binary);
  std::string end(std::min<uint64_t>(state.bytes, digested_bytes), 0);
  for (const uint64_t start : {uint64_t{0}, state.bytes - end.size()}) {
    in.seekg(static_cast<std::streamoff>(start)).read(end.data(), std::ssize(end));
    state.digest = murmur3(end, state.digest);
  }
  return state;
}

void add_table(std::string name, const fs::path& root, const Files& options, Sources& out,
               std::vector<std::string>& others) {
  SourceTable table = {std::move(name)};
  try {
    for (const fs::path& file : fs::is_directory(root) ? data_files(root) : std::vector{root}) {
      if (file != root && (!holds_data(file, options, true) || fs::file_size(file) == 0)) {
        others.push_back(file.string());
        continue;
      }
      table.files.push_back({file_source(root, file, options), fs::absolute(file).lexically_normal().string(),
                             state_of(file, root), !hive_columns(root, file).empty()});
    }
  } catch (const fs::filesystem_error& error) {
    table.error = make_error(ErrorCode::io, {printable(error.path1().string())}, error.code().message());
  } catch (const Error& error) {
    table.error = error;
  }
  if (table.error || !table.files.empty()) out.tables.push_back(std::move(table));
}

/// As the entries of a folder that is itself one table are named: by Hive, by a writer, or by date.
bool is_piece(const fs::path& entry) {
  const std::string stem = fold(file_stem(entry.string()));
  return stem.find('=') != std::string::npos || stem.starts_with("part-") || stem.starts_with("part.") ||
         (stem.starts_with("data_") && stem.size() > 5 && is_digit(stem[5])) ||
         std::ranges::none_of(stem, [](char c) { return is_name_char(c) && !is_digit(c) && c != '_'; });
}

}  // namespace

void find_file_tables(const std::string& path, const Files& options, Sources& out) {
  std::error_code error;
  const fs::file_status status = fs::status(path, error);
  if (!fs::exists(status)) {
    fail(ErrorCode::not_found, "there is no {}; a source is a file, a folder or a postgresql:// address",
         path.find("password") != std::string::npos ? "such source" : shown(without_credentials(path)));
  }
  if (!fs::is_directory(status) && !fs::is_regular_file(status))
    fail(ErrorCode::bad_input, "{} cannot be read twice; save it as a file, or use roll-in", shown(path));
  std::vector<std::string> others;
  if (!fs::is_directory(status)) return add_table(file_stem(path), path, options, out, others);
  std::vector<fs::path> entries;
  for (const fs::path& entry : fs::directory_iterator(path)) {
    if (is_leftover(entry)) continue;
    // A warehouse may lie among its sources.
    const bool data =
        fs::is_directory(entry, error) ? !is_warehouse(entry) : holds_data(entry, options, is_piece(entry));
    data ? entries.push_back(entry) : others.push_back(entry.string());
  }
  std::ranges::sort(entries);
  const size_t before = out.tables.size();
  if (fs::exists(fs::path(path) / "_delta_log", error) ||
      (!entries.empty() && std::ranges::all_of(entries, is_piece))) {
    others.clear();
    add_table(fs::absolute(fs::path(path) / "").lexically_normal().parent_path().filename(), path, options, out,
              others);
    entries.clear();
  }
  for (const fs::path& entry : entries)
    add_table(fs::is_directory(entry, error) ? entry.filename().string() : file_stem(entry.string()), entry, options,
              out, others);
  std::ranges::sort(others);
  for (std::string& other : others) other = fs::path(other).lexically_relative(path).string();
  if (out.tables.size() == before)
    fail_at({printable(path)}, ErrorCode::not_found, "the folder holds no CSV, JSON or Parquet files{}",
            others.empty() ? "" : ", only " + some_of(others));
  if (!others.empty())
    out.notes.push_back(
        fmt::format("passed over {} in {}, as empty or no CSV, JSON or Parquet", some_of(others), shown(path)));
}

}  // namespace synopsis::core
