#pragma once

// The last step before a result reaches its reader: the options that its notes name are worded.

#include "synopsis/error.h"
#include "synopsis/result.h"

namespace synopsis::core {

/// For a client that does not word options itself, and may be in any language.
std::string for_any_client(std::string_view option, std::string_view value);

void word(Result& result, const Wording& wording);
void word(RollInSummary& summary, const Wording& wording);

}  // namespace synopsis::core
