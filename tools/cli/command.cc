#include "tools/cli/command.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <filesystem>
#include "tools/cli/interrupts.h"

namespace synopsis::cli {
namespace {

constexpr size_t most_file_bytes = size_t{256} << 20;

using File = std::unique_ptr<FILE, int (*)(FILE*)>;

[[noreturn]] void fail_on(const std::string& path, std::string_view action) {
  throw Error(ErrorCode::io,
              fmt::format("{}: cannot {}: {}", printable(path), action, std::generic_category().message(errno)));
}

}  // namespace

void Location::declare(Arguments& arguments, const std::string& name) {
  arguments.text(name, text_, "A directory, tcp://host:port or tls://host:port");
  arguments.required();
  arguments.real("--wait", wait_, 0, 1e7, "Seconds to wait for a warehouse that someone else holds");
  arguments.text("--token-file", token_file_, "A file with the server's token; else SYNOPSIS_TOKEN is used");
  arguments.text("--tls-ca", tls_ca_, "Connect by TLS, trusting the certificates in this PEM file");
}

OpenOptions Location::options(bool read_only) const {
  return {.read_only = read_only,
          .wait = std::chrono::milliseconds(static_cast<int64_t>(wait_ * 1000)),
          .token = token_file_.empty() ? "" : read_token(token_file_),
          .tls_ca = tls_ca_,
          .cancelled = interrupted,
          .wording = as_flag,
          .interrupted = interrupted};
}

Warehouse Location::open_for_writing() const {
  defer_interrupts();
  return Warehouse::open(text_, options(false));
}

Warehouse Location::open_existing() const {
  std::error_code error;
  const bool missing = text_.find("://") == std::string::npos && !std::filesystem::exists(text_, error);
  return missing ? open_for_reading() : open_for_writing();
}

std::string as_flag(std::string_view option, std::string_view value) {
  std::string flag = option == "token" ? "--token-file" : "--" + std::string(option);
  std::replace(flag.begin(), flag.end(), '_', '-');
  if (value.empty()) return flag;
  return option == "null" ? fmt::format("{} '{}'", flag, value) : fmt::format("{} {}", flag, value);
}

std::string read_file(const std::string& path) {
  const File opened(path == "-" ? nullptr : std::fopen(path.c_str(), "rbe"), std::fclose);
  FILE* const file = path == "-" ? stdin : opened.get();
  if (file == nullptr) fail_on(path, "open");
  std::string bytes;
  std::array<char, 65536> block;
  for (size_t count = 0; (count = std::fread(block.data(), 1, block.size(), file)) > 0;) {
    bytes.append(block.data(), count);
    if (bytes.size() > most_file_bytes)
      throw Error(ErrorCode::over_limit,
                  fmt::format("{}: the file is larger than the limit of 256 MiB", printable(path)));
  }
  if (std::ferror(file) != 0) fail_on(path, "read");
  return bytes;
}

void write_file(const std::string& path, std::string_view bytes) {
  std::error_code error;
  const std::filesystem::file_status status = std::filesystem::symlink_status(path, error);
  // A device, a pipe or a link is written through, not replaced.
  const bool direct = path == "-" || (std::filesystem::exists(status) && !std::filesystem::is_regular_file(status));
  const std::string target = direct ? path : fmt::format("{}.partial-{}", path, getpid());
  const File opened(path == "-" ? nullptr : std::fopen(target.c_str(), "wbe"), std::fclose);
  FILE* const file = path == "-" ? stdout : opened.get();
  if (file == nullptr) fail_on(path, "write");
  if (std::fwrite(bytes.data(), 1, bytes.size(), file) == bytes.size() && std::fflush(file) == 0 &&
      (direct || std::rename(target.c_str(), path.c_str()) == 0))
    return;
  const int cause = errno;
  if (!direct) std::filesystem::remove(target, error);
  errno = cause;
  fail_on(path, "write");
}

std::string read_token(const std::string& path) {
  std::string token = read_file(path);
  token.erase(token.find_last_not_of(" \t\r\n") + 1);
  if (token.empty()) throw Error(ErrorCode::bad_input, fmt::format("{}: the token file is empty", printable(path)));
  return token;
}

}  // namespace synopsis::cli
