#pragma once

// A command that writes holds SIGINT and SIGTERM back until it can stop with nothing half-done. If its write is made
// by then, it reports that and ends well. A second signal ends it at once.

namespace synopsis::cli {

void defer_interrupts();
bool interrupted();
/// Ends the process by the signal that it got, if any, so that a shell's loop ends too.
void end_if_interrupted();

}  // namespace synopsis::cli
