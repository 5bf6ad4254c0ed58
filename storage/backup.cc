#include "storage/backup.h"

#include <unistd.h>

#include <atomic>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "storage/keys.h"
#include "storage/ledger.h"
#include "storage/recovery.h"
#include "storage/verify.h"

namespace synopsis::core {
namespace {

namespace fs = std::filesystem;

constexpr size_t page_bytes = size_t{4} << 20;

fs::path vacant(const std::string& path) {
  if (path.empty() || path.find("://") != std::string::npos)
    fail(ErrorCode::bad_input, "{} is not a directory's name", shown(path));
  fs::path target = fs::weakly_canonical(fs::absolute(path));
  if (!target.has_filename()) target = target.parent_path();
  if (fs::exists(target) && (!fs::is_directory(target) || !fs::is_empty(target)))
    fail_at({printable(path)}, ErrorCode::conflict, "this exists and is not an empty directory; name a new one");
  return target;
}

}  // namespace

PageSource read_pages(SnapshotPtr snapshot) {
  return [snapshot = std::move(snapshot), next = std::string(1, '\0')]() mutable {
    Page page;
    size_t bytes = 0;
    snapshot->view().scan(next, keys::marks, [&](std::string_view key, std::string_view value) {
      page.emplace_back(key, value);
      return (bytes += key.size() + value.size()) < page_bytes;
    });
    if (!page.empty()) next = page.back().first + '\0';
    return page;
  };
}

Draft::Draft(const std::string& target) : target_(vacant(target)) {
  static std::atomic<unsigned> drafts = 0;
  // One that exists was left by a process that had our number, and was killed.
  do {
    path_ = target_.string() + fmt::format(".partial-{}-{}", getpid(), drafts++);
  } while (fs::exists(path_));
  made_ = make_directories(path_);
}

Draft::~Draft() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
  remove_empty(made_);
}

void Draft::publish() {
  fs::rename(path_, target_);
  for (const fs::path& made : std::exchange(made_, {})) sync_directory(made.parent_path());
}

WarehouseCopy::WarehouseCopy(const std::string& path, std::function<bool()> interrupted)
    : name_(printable(path)),
      interrupted_(std::move(interrupted)),
      draft_(path),
      directory_(draft_.path(), Directory::Use::write, {}),
      database_(std::make_shared<Database>(directory_.path(), name_, DatabaseOptions{DatabaseOptions::Mode::create})) {}

WarehouseCopy::~WarehouseCopy() {
  if (database_) database_->retire();
}

void WarehouseCopy::check_interrupt() const {
  if (interrupted_ && interrupted_()) fail_at({name_}, ErrorCode::cancelled, "interrupted, so no copy was made");
}

void WarehouseCopy::put(std::string_view key, std::string_view value) {
  if (key.starts_with(keys::marks)) return;
  batch_.put(key, value);
  if (batch_.bytes() < page_bytes) return;
  check_interrupt();
  database_->write(batch_);
  batch_ = {};
}

void WarehouseCopy::finish() {
  // Until the first write of its own, a copy's mark has the stamp that no write has.
  set_mark(batch_, std::nullopt, 0);
  database_->write(batch_);
  {
    const Snapshot snapshot(database_);
    const Verification found = verify(snapshot, [this] { check_interrupt(); });
    if (!found.damage.empty())
      fail(ErrorCode::damaged, "the source is damaged, so no copy was made: {}", found.damage[0].cause);
    Ledger(directory_.path(), name_, nullptr).rewrite(snapshot.view(), snapshot.catalog().stamp);
  }
  database_.reset();
  directory_.finish_creation();
  check_interrupt();
  draft_.publish();
}

void write_warehouse(const std::string& path, const PageSource& pages, std::function<bool()> interrupted) {
  WarehouseCopy copy(path, std::move(interrupted));
  for (Page page = pages(); !page.empty(); page = pages()) {
    for (const auto& [key, value] : page) copy.put(key, value);
  }
  copy.finish();
}

}  // namespace synopsis::core
