#pragma once

// The last step before a result reaches its reader: the options that its notes name are worded.

#include "synopsis/error.h"
#include "synopsis/result.h"

namespace synopsis::core {

void word(Result& result, const Wording& wording);
void word(RollInSummary& summary, const Wording& wording);

}  // namespace synopsis::core
