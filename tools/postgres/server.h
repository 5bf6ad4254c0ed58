#pragma once

// Asking the server, within a statement's time, and leaving it alone after a failure.

#include <postgres.h>

#include "tools/postgres/bridge.h"

/// In the postmaster, if the library is preloaded, so that all backends learn of a failure from the first.
void share_failures(void);

/// Why the server is not to be asked now, or null.
const char* why_left_alone(void);

/// Takes the time that it waits from `*milliseconds_left`. Returns why it failed, or null. All texts are palloc'd.
const char* ask_server(struct Exchange* exchange, double* milliseconds_left);
