#include "storage/backup.h"

#include <unistd.h>

#include <atomic>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "storage/directory.h"
#include "storage/verify.h"

namespace synopsis::core {
namespace {

namespace fs = std::filesystem;

constexpr size_t page_bytes = size_t{4} << 20;

void fill(const fs::path& path, const std::string& name, const PageSource& pages) {
  Directory directory(path, false, {});
  const auto database = std::make_shared<Database>(directory.path(), name, Database::Mode::create, nullptr);
  for (Page page = pages(); !page.empty(); page = pages()) {
    WriteBatch batch;
    for (const auto& [key, value] : page) batch.put(key, value);
    database->write(batch);
  }
  const Verification found = verify(Snapshot(database));
  if (!found.damage.empty())
    fail(ErrorCode::damaged, "the source is damaged, so no copy was made: {}", found.damage[0].cause);
  directory.finish_creation();
}

}  // namespace

PageSource read_pages(SnapshotPtr snapshot) {
  return [snapshot = std::move(snapshot), next = std::string(1, '\0')]() mutable {
    Page page;
    size_t bytes = 0;
    snapshot->view().scan(next, "\x7F", [&](std::string_view key, std::string_view value) {
      page.emplace_back(key, value);
      return (bytes += key.size() + value.size()) < page_bytes;
    });
    if (!page.empty()) next = page.back().first + '\0';
    return page;
  };
}

void write_warehouse(const std::string& path, const PageSource& pages) {
  static std::atomic<unsigned> copies = 0;
  const std::string name = printable(path);
  if (path.empty() || path.find("://") != std::string::npos)
    fail(ErrorCode::bad_input, "{} is not a directory's name", shown(path));
  fs::path target = fs::weakly_canonical(fs::absolute(path));
  if (!target.has_filename()) target = target.parent_path();
  if (fs::exists(target) && (!fs::is_directory(target) || !fs::is_empty(target))) {
    fail_at({name}, ErrorCode::conflict, "this exists and is not an empty directory; name a new one");
  }
  const fs::path partial = target.string() + fmt::format(".partial-{}-{}", getpid(), copies++);
  try {
    fill(partial, name, pages);
    fs::rename(partial, target);
    sync_directory(target.parent_path());
  } catch (...) {
    std::error_code ignored;
    fs::remove_all(partial, ignored);
    throw;
  }
}

}  // namespace synopsis::core
