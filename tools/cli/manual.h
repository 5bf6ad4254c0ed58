#pragma once

// The man page and the shell's completion, from the commands' own declarations.

#include <span>

#include "tools/cli/command.h"

namespace synopsis::cli {

struct Subcommand {
  const char* name;
  const char* help;
  MakeCommand make;
};

std::string man_page(std::string_view summary, std::span<const Subcommand> subcommands);
std::string bash_completion(std::span<const Subcommand> subcommands);

}  // namespace synopsis::cli
