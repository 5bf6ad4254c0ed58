#include <set>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/input/file_set.h"

namespace synopsis::core {
namespace {

namespace fs = std::filesystem;

std::vector<fs::path> entries_of(const fs::path& folder) {
  std::error_code error;
  std::vector<fs::path> entries;
  for (fs::directory_iterator next(folder, error); !error && next != fs::directory_iterator(); next.increment(error))
    entries.push_back(next->path());
  if (error) fail_at({printable(folder.string())}, ErrorCode::bad_input, "cannot list the folder: {}", error.message());
  std::ranges::sort(entries);
  return entries;
}

/// Such a table's folder also holds the files that its log has removed.
void refuse_logged_table(const fs::path& folder) {
  std::error_code absent;
  const auto refuse = [&](std::string_view kind, std::string_view reader) {
    fail_at({printable(folder.string())}, ErrorCode::bad_input,
            "this is {} table, and only its log tells which files count; from Python, roll in {} instead", kind,
            reader);
  };
  if (fs::is_directory(folder / "_delta_log", absent))
    refuse("a Delta", "deltalake.DeltaTable(path).to_pyarrow_dataset()");
  if (fs::is_directory(folder / ".hoodie", absent)) refuse("a Hudi", "a Spark frame");
  if (!fs::is_directory(folder / "metadata", absent)) return;
  for (const fs::path& entry : entries_of(folder / "metadata")) {
    if (entry.string().ends_with(".metadata.json"))
      refuse("an Iceberg", "table.scan().to_arrow_batch_reader() of PyIceberg");
  }
}

bool lies_in(const fs::path& path, const fs::path& folder) {
  return std::ranges::mismatch(folder, path).in1 == folder.end();
}

void walk(const fs::path& folder, std::set<fs::path>& visited, std::vector<fs::path>& files) {
  refuse_logged_table(folder);
  for (const fs::path& path : entries_of(folder)) {
    std::error_code error;
    const fs::file_status status = fs::status(path, error);
    if (is_leftover(path)) continue;
    if (!fs::exists(status)) fail_at({printable(path.string())}, ErrorCode::not_found, "the link leads nowhere");
    if (fs::is_regular_file(status)) files.push_back(path);
    if (!fs::is_directory(status)) continue;
    const fs::path target = fs::canonical(path, error);
    if (fs::is_symlink(path, error)) {
      if (std::ranges::any_of(visited, [&](const fs::path& each) { return lies_in(target, each); })) continue;
      visited.insert(target);
    } else if (visited.contains(target)) {
      continue;
    }
    walk(path, visited, files);
  }
}

std::string percent_decoded(std::string_view text) {
  std::string out;
  for (size_t i = 0; i < text.size(); ++i) {
    const auto hex = [&](size_t at) {
      return at < text.size() && std::isxdigit(static_cast<unsigned char>(text[at])) != 0;
    };
    const bool escaped = text[i] == '%' && hex(i + 1) && hex(i + 2);
    out += escaped ? static_cast<char>(std::stoi(std::string(text.substr(i + 1, 2)), nullptr, 16)) : text[i];
    i += escaped ? 2 : 0;
  }
  return out;
}

}  // namespace

bool is_leftover(const fs::path& path) {
  const std::string name = path.filename().string();
  return name.starts_with('.') || name.starts_with('_') || name.ends_with('~') || name.ends_with(".bak") ||
         name.ends_with(".orig") || name.ends_with(".tmp");
}

std::vector<fs::path> data_files(const fs::path& folder) {
  std::error_code error;
  const fs::path real = fs::canonical(folder, error);
  for (fs::path inner = real; inner.filename().string().find('=') != std::string::npos || inner.filename() == "data";)
    refuse_logged_table(inner = inner.parent_path());
  std::set<fs::path> visited = {real};
  std::vector<fs::path> files;
  walk(folder, visited, files);
  std::set<fs::path> targets;
  for (const fs::path& file : files) {
    if (!fs::is_symlink(file, error)) targets.insert(fs::canonical(file, error));
  }
  std::erase_if(files, [&](const fs::path& file) {
    return fs::is_symlink(file, error) && !targets.insert(fs::canonical(file, error)).second;
  });
  return files;
}

std::vector<std::pair<std::string, std::string>> hive_columns(const fs::path& root, const fs::path& file) {
  std::vector<std::pair<std::string, std::string>> columns;
  for (const fs::path& folder : file.lexically_relative(root).parent_path()) {
    const std::string name = folder.string();
    const size_t equals = name.find('=');
    if (equals == std::string::npos || equals == 0) continue;
    const std::string value = percent_decoded(name.substr(equals + 1));
    columns.emplace_back(percent_decoded(name.substr(0, equals)), value == "__HIVE_DEFAULT_PARTITION__" ? "" : value);
  }
  return columns;
}

}  // namespace synopsis::core
