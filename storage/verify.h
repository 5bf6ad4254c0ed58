#pragma once

#include "storage/snapshot.h"
#include "synopsis/result.h"

namespace synopsis::core {

/// Decodes every record, checks that the records agree with each other, and checks every file's checksums.
/// `between` is called before each partition, and may throw to end it.
Verification verify(const Snapshot& snapshot, const std::function<void()>& between);

}  // namespace synopsis::core
