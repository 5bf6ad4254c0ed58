#pragma once

// Read by clang-tidy before each file. Cap'n Proto 0.9 relies on reversing a comparison in a way that C++20 has since
// ruled out (P2468), so a new clang cannot parse its headers without these.

#ifdef __cplusplus
#include <kj/string.h>

namespace kj {
inline bool operator==(const char* a, const StringPtr& b) { return b == a; }
inline bool operator!=(const char* a, const StringPtr& b) { return b != a; }
}  // namespace kj
#endif
