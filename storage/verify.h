#pragma once

#include "storage/snapshot.h"
#include "synopsis/result.h"

namespace synopsis::core {

/// Decodes every record, checks that the records agree with each other, and checks every file's checksums.
Verification verify(const Snapshot& snapshot);

}  // namespace synopsis::core
