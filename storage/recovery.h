#pragma once

// Opens a database only if it has every write that was acknowledged, and changes no file until that is known.
//
// RocksDB takes a log or a manifest that is cut short for one that ends there. The ledger shows writes that are lost
// from the end. Those that are lost from the middle are shown by marks: each write sets its own and erases the one
// before, so a gap leaves one too many, or takes away the permanent first one.

#include "storage/directory.h"
#include "storage/snapshot.h"

namespace synopsis::core {

/// `previous` is the key of the mark that the database has, if any. Returns the new one's.
std::string set_mark(WriteBatch& batch, const std::optional<std::string>& previous, uint64_t stamp);

struct Recovered {
  std::shared_ptr<Database> database;  ///< For reading.
  std::optional<std::string> mark;     ///< Nothing before this format's first write.
  DatabaseOptions options;             ///< With which it may be opened for writing, too.
};

/// Throws ErrorCode::damaged, with what is missing where that is known.
Recovered recover(const Directory& directory, DatabaseOptions options);

}  // namespace synopsis::core
