#include "tools/cli/dispatch.h"

int main(int argc, char** argv) { return synopsis::cli::run_command(argc, argv); }
