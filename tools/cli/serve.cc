#include <fmt/core.h>
#include <sys/resource.h>

#include <array>
#include <csignal>
#include <ctime>

#include "synopsis/server.h"
#include "tools/cli/output.h"

namespace synopsis::cli {
namespace {

/// Enough for the store, and for the clients that are being turned away.
constexpr rlim_t reserved_descriptors = 1024;

std::string token_from(const std::string& file, const char* variable) {
  const char* const value = std::getenv(variable);  // NOLINT(concurrency-mt-unsafe)
  return !file.empty() ? read_token(file) : value != nullptr ? value : "";
}

void log_line(const std::string& text) {
  const std::time_t now = std::time(nullptr);
  std::tm parts{};
  std::array<char, 32> stamp{};
  std::strftime(stamp.data(), stamp.size(), "%FT%TZ", gmtime_r(&now, &parts));
  std::fputs(fmt::format("{} {}\n", stamp.data(), text).c_str(), stderr);
}

/// Raises the process's limit on open files, as far as that is allowed.
void make_room_for(int64_t connections) {
  rlimit files{};
  if (getrlimit(RLIMIT_NOFILE, &files) != 0) return;
  const rlim_t wanted = static_cast<rlim_t>(connections) + reserved_descriptors;
  files.rlim_cur = std::max(files.rlim_cur, std::min(files.rlim_max, wanted));
  setrlimit(RLIMIT_NOFILE, &files);
}

class Serve final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.text("DIR", directory_, "The warehouse's directory; it is created if need be");
    arguments.required();
    arguments.text("--listen", options_.listen,
                   "Where to listen; port 0 picks a free one, and any address but loopback needs a token");
    arguments.text("--postgres", options_.postgres,
                   "Where to speak PostgreSQL's protocol too; a token is the password");
    arguments.text("--token-file", token_file_, "A file with the read-write token; else SYNOPSIS_TOKEN is used");
    arguments.text("--read-token-file", read_token_file_,
                   "A file with the read-only token; else SYNOPSIS_READ_TOKEN is used");
    arguments.text("--tls-cert", options_.tls_cert, "Speak TLS with this PEM certificate chain");
    arguments.text("--tls-key", options_.tls_key, "The certificate's PEM private key");
    arguments.real("--wait", wait_, 0, 1e7, "Seconds to wait for a warehouse that someone else holds");
    arguments.integer("--threads", threads_, 1, 256, "Threads for queries; the cores plus two by default");
    arguments.integer("--cache-mb", cache_, 1, 1 << 24, "Memory for decoded synopses");
    arguments.integer("--max-connections", connections_, 1, 1 << 20, "Open connections");
    arguments.integer("--max-frame-mb", frame_, 1, 4096, "One request, or one response's results");
    arguments.integer("--max-buffered-mb", buffered_, 1, 1 << 24, "Requests and responses held for all clients");
    arguments.integer("--max-query-mb", query_, 1, 1 << 24, "Synopses that one answer may hold");
    arguments.real("--max-query-seconds", query_seconds_, 0.001, 1e6, "One request's statements");
    arguments.real("--max-idle-seconds", idle_seconds_, 0.001, 1e8,
                   "Time to send a whole request, or to read a response");
  }

  int run() override {
    const auto milliseconds = [](double seconds) {
      return std::chrono::milliseconds(static_cast<int64_t>(seconds * 1000));
    };
    options_.token = token_from(token_file_, "SYNOPSIS_TOKEN");
    options_.read_token = token_from(read_token_file_, "SYNOPSIS_READ_TOKEN");
    options_.threads = static_cast<unsigned>(threads_);
    make_room_for(connections_);
    options_.max_connections = static_cast<uint32_t>(connections_);
    options_.max_frame_bytes = frame_ << 20;
    options_.max_buffered_bytes = buffered_ << 20;
    options_.max_query_bytes = query_ << 20;
    options_.max_query_time = milliseconds(query_seconds_);
    options_.max_idle_time = milliseconds(idle_seconds_);
    options_.log = log_line;

    // Blocked before any thread starts, so that only sigwait sees them.
    sigset_t stops;
    sigemptyset(&stops);
    sigaddset(&stops, SIGTERM);
    sigaddset(&stops, SIGINT);
    pthread_sigmask(SIG_BLOCK, &stops, nullptr);
    std::signal(SIGPIPE, SIG_IGN);

    const Warehouse warehouse =
        Warehouse::open(directory_, {.wait = milliseconds(wait_), .cache_bytes = static_cast<uint64_t>(cache_) << 20});
    Server server(warehouse, options_);
    fmt::print("listening on {}\n", server.address());
    if (!options_.postgres.empty()) fmt::print("listening on {}\n", server.postgres_address());
    std::fflush(stdout);
    int received = 0;
    sigwait(&stops, &received);
    log_line("draining");
    server.stop();
    log_line("stopped");
    return 0;
  }

 private:
  std::string directory_;
  ServerOptions options_;
  std::string token_file_;
  std::string read_token_file_;
  double wait_ = 30;
  int64_t threads_ = 0;
  int64_t cache_ = static_cast<int64_t>(OpenOptions().cache_bytes >> 20);
  int64_t connections_ = options_.max_connections;
  int64_t frame_ = static_cast<int64_t>(options_.max_frame_bytes >> 20);
  int64_t buffered_ = static_cast<int64_t>(options_.max_buffered_bytes >> 20);
  int64_t query_ = static_cast<int64_t>(options_.max_query_bytes >> 20);
  double query_seconds_ = std::chrono::duration<double>(options_.max_query_time).count();
  double idle_seconds_ = std::chrono::duration<double>(options_.max_idle_time).count();
};

}  // namespace

std::unique_ptr<Command> serve_command() { return std::make_unique<Serve>(); }

}  // namespace synopsis::cli
