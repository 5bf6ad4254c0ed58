#pragma once

// A backup is a warehouse directory like any other, written from one snapshot's records. They come in pages, so the
// same code serves a local warehouse and one across the network.

#include <utility>
#include <vector>

#include "storage/snapshot.h"

namespace synopsis::core {

/// Keys and values, in key order.
using Page = std::vector<std::pair<std::string, std::string>>;

/// Returns the next page, and an empty one at the end.
using PageSource = std::function<Page()>;

PageSource read_pages(SnapshotPtr snapshot);

/// Writes and verifies a warehouse at `path`, which must be missing or empty. It appears whole or not at all.
void write_warehouse(const std::string& path, const PageSource& pages);

}  // namespace synopsis::core
