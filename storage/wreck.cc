#include "storage/wreck.h"

#include <fcntl.h>
#include <rocksdb/db.h>
#include <rocksdb/sst_file_reader.h>

#include <algorithm>

#include "engine/base/fail.h"
#include "engine/base/forks.h"
#include "engine/base/text.h"
#include "storage/database_env.h"

namespace synopsis::core {

namespace fs = std::filesystem;

TableFile::TableFile(const fs::path& path) : reader_(std::make_unique<rocksdb::SstFileReader>(table_options())) {
  if (reader_->Open(path).ok()) return;
  reader_.reset();
  // One that may not be read, or finds no descriptor, is not lost.
  if (!Descriptor(open(path.c_str(), O_RDONLY | O_CLOEXEC)))
    fail_at({printable(path.string())}, ErrorCode::io, "cannot open: {}", system_message(errno));
}

TableFile::TableFile(TableFile&&) noexcept = default;
TableFile& TableFile::operator=(TableFile&&) noexcept = default;
TableFile::~TableFile() = default;

std::optional<std::string> TableFile::get(std::string_view key) const {
  if (!reader_) return std::nullopt;
  const std::unique_ptr<rocksdb::Iterator> at(reader_->NewIterator({}));
  at->Seek(key);
  if (!at->Valid() || at->key().ToStringView() != key) return std::nullopt;
  return at->value().ToString();
}

// RocksDB's repair moves and replaces files but never writes into one, so links keep it from the originals.
Wreck::Wreck(const fs::path& directory, fs::path scratch, std::string name)
    : scratch_(std::move(scratch)), name_(std::move(name)) {
  for (const fs::directory_entry& entry : fs::directory_iterator(directory)) {
    const fs::path extension = entry.path().extension();
    if (extension == ".sst" || extension == ".log")
      fs::create_symlink(entry.path(), scratch_ / entry.path().filename());
    if (extension == ".sst") files_.emplace_back(entry.path());
  }
  if (fs::is_empty(scratch_)) return;
  const DatabaseEnv env({});
  rocksdb::Options options = table_options();
  options.env = env.get();
  const rocksdb::Status status = rocksdb::RepairDB(scratch_, options);
  if (status.IsIOError()) fail_at({name_}, ErrorCode::io, "{}", printable(status.ToString()));
  for (const fs::directory_entry& entry : fs::directory_iterator(scratch_)) {
    if (entry.path().extension() == ".sst" && !entry.is_symlink()) files_.emplace_back(entry.path());
  }
}

std::optional<std::string> Wreck::find(std::string_view key, const std::function<bool(std::string_view)>& wanted) {
  for (auto file = files_.begin(); file != files_.end(); ++file) {
    std::optional<std::string> value = file->get(key);
    if (!value || !wanted(*value)) continue;
    std::rotate(files_.begin(), file, file + 1);  // The next key is likely to be in the same file.
    return value;
  }
  return std::nullopt;
}

std::shared_ptr<Database> Wreck::remains() const {
  return std::make_shared<Database>(scratch_, name_, DatabaseOptions{});
}

}  // namespace synopsis::core
