#include "tools/cli/manual.h"

#include <fmt/format.h>

namespace synopsis::cli {
namespace {

class Declared final : public Arguments {
 public:
  struct Argument {
    std::string name;
    std::string value;
    std::string help;
    std::vector<std::string> choices{};
    bool required = false;

    bool positional() const { return name[0] != '-'; }
  };

  explicit Declared(const Subcommand& subcommand) { subcommand.make()->declare(*this); }

  void text(const std::string& name, std::string& /*value*/, const std::string& help) override {
    all.push_back({name, "TEXT", help});
  }
  void choice(const std::string& name, std::string& /*value*/, const std::vector<std::string>& choices,
              const std::string& help) override {
    all.push_back({name, fmt::format("{}", fmt::join(choices, "|")), help, choices});
  }
  void list(const std::string& name, std::vector<std::string>& /*values*/, bool commas,
            const std::string& help) override {
    all.push_back({name[0] == '-' ? name : name + "...", commas ? "A,B" : "TEXT", help});
  }
  void integer(const std::string& name, int64_t& /*value*/, int64_t /*least*/, int64_t /*most*/,
               const std::string& help) override {
    all.push_back({name, "N", help});
  }
  void real(const std::string& name, double& /*value*/, double /*least*/, double /*most*/,
            const std::string& help) override {
    all.push_back({name, "X", help});
  }
  void flag(const std::string& name, bool& /*value*/, const std::string& help) override {
    all.push_back({name, "", help});
  }
  void required() override { all.back().required = true; }
  void excludes(const std::string& /*other*/) override {}

  std::vector<Argument> all;
};

std::string for_roff(std::string_view text) {
  std::string out = "\\&";
  for (const char c : text) out += c == '-' ? "\\-" : c == '\\' ? "\\e" : c == '\'' ? "\\(aq" : std::string(1, c);
  return out;
}

}  // namespace

std::string man_page(std::string_view summary, std::span<const Subcommand> subcommands) {
  std::string page = fmt::format(
      ".TH SYNOPSIS 1 \"\" \"synopsis {}\"\n.SH NAME\nsynopsis \\- a warehouse of small sketches\n.SH DESCRIPTION\n{}\n"
      "The manual is in /usr/share/doc/synopsis.\n.SH COMMANDS\n",
      version(), for_roff(summary));
  for (const Subcommand& subcommand : subcommands) {
    const Declared declared(subcommand);
    page += ".SS synopsis " + for_roff(subcommand.name);
    for (const Declared::Argument& each : declared.all)
      page += !each.positional() ? "" : each.required ? " " + each.name : " [" + each.name + "]";
    page += fmt::format("\n{}.\n", for_roff(subcommand.help));
    for (const Declared::Argument& each : declared.all)
      page += fmt::format(".TP\n\\fB{}\\fR {}\n{}.\n", for_roff(each.name),
                          each.positional() ? "" : for_roff(each.value), for_roff(each.help));
  }
  return page +
         ".SH EXIT STATUS\n0 when done, 1 when refused or failed, and 2 for wrong usage.\n.SH ENVIRONMENT\n.TP\n.B "
         "SYNOPSIS_TOKEN\nA server's token.\n";
}

std::string bash_completion(std::span<const Subcommand> subcommands) {
  std::string names;
  std::string cases;
  for (const Subcommand& subcommand : subcommands) {
    std::string flags;
    for (const Declared::Argument& each : Declared(subcommand).all) {
      const std::string flag = each.name.substr(each.name.find(',') + 1);
      if (!each.positional()) flags += flag + " ";
      if (!each.choices.empty())
        cases += fmt::format("    {}:{}) words='{}' ;;\n", subcommand.name, flag, fmt::join(each.choices, " "));
    }
    names += std::string(subcommand.name) + " ";
    cases += fmt::format("    {}:*) [[ $2 == -* ]] && words='{}--help' ;;\n", subcommand.name, flags);
  }
  return fmt::format(
      "_synopsis() {{\n  local words=\n  case ${{COMP_WORDS[1]}}:$3 in\n{}  esac\n  ((COMP_CWORD == 1)) && words='{}'\n"
      "  mapfile -t COMPREPLY < <(compgen -W \"$words\" -- \"$2\")\n}}\ncomplete -o default -F _synopsis synopsis\n",
      cases, names);
}

}  // namespace synopsis::cli
