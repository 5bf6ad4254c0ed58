// One load generator for both servers, on loopback. Each connection has one request outstanding: the union of two of
// the partitions, or keys, p0 to p<N-1>. It prints the answers a second, and the connections that got at least one.
//
//     bench_load synopsis|redis PORT CONNECTIONS SECONDS N

#include <arpa/inet.h>
#include <capnp/message.h>
#include <netinet/tcp.h>
#include <sys/epoll.h>
#include <sys/resource.h>
#include <unistd.h>

#include <random>

#include "server/native/frames.h"
#include "server/native/wire.h"

namespace synopsis::core {
namespace {

struct Connection {
  int socket = -1;
  FrameReader frames;
  bool answered = false;
};

std::string make_request(bool redis, uint64_t first, uint64_t second) {
  if (redis) return fmt::format("PFCOUNT p{} p{}\r\n", first, second);
  capnp::MallocMessageBuilder message;
  auto request = message.initRoot<wire::Request>();
  request.setVersion(wire::CURRENT_VERSION);
  request.initExecute().setStatements(fmt::format("t[{}].x | t[{}].x", first, second));
  return to_frame(message);
}

/// Whether the bytes complete a response, which must be a count.
bool completes(bool redis, Connection& connection, std::string_view bytes) {
  if (redis) {
    require_sound(bytes.starts_with(':') && bytes.ends_with('\n'), "Redis did not give a count");
    return true;
  }
  connection.frames.append(bytes);
  const auto frame = connection.frames.next(1 << 20);
  if (!frame) return false;
  read_frame(*frame, [](capnp::MessageReader& message) {
    const auto response = message.getRoot<wire::Response>();
    require_sound(!response.hasError() && response.getResults()[0].getAnswers()[0].getEstimate() > 0,
                  "the server did not give a count");
  });
  return true;
}

int connect_to(uint16_t port) {
  const sockaddr_in address = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {}};
  const int number = socket(AF_INET, SOCK_STREAM, 0);
  const int on = 1;
  if (number < 0 || connect(number, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0)
    fail(ErrorCode::io, "cannot connect: {}", system_message(errno));
  setsockopt(number, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  return number;
}

void generate(const std::vector<std::string>& arguments) {
  const bool redis = arguments.at(1) == "redis";
  const std::chrono::duration<double> time(std::stod(arguments.at(4)));
  const uint64_t operands = std::stoul(arguments.at(5));
  std::mt19937_64 random(1);
  std::vector<std::string> requests(65536);
  for (std::string& request : requests) {
    const uint64_t first = random() % operands;
    request = make_request(redis, first, (first + 1 + random() % (operands - 1)) % operands);
  }
  const int poller = epoll_create1(0);
  std::vector<Connection> connections(std::stoul(arguments.at(3)));
  for (Connection& connection : connections) {
    connection.socket = connect_to(std::stoi(arguments.at(2)));
    epoll_event event = {EPOLLIN, {&connection}};
    epoll_ctl(poller, EPOLL_CTL_ADD, connection.socket, &event);
  }
  size_t sent = 0;
  const auto ask = [&](const Connection& connection) {
    const std::string& request = requests[sent++ % requests.size()];
    if (send(connection.socket, request.data(), request.size(), MSG_NOSIGNAL) != std::ssize(request))
      fail(ErrorCode::io, "cannot send");
  };
  const auto start = std::chrono::steady_clock::now();
  for (const Connection& connection : connections) ask(connection);
  std::array<epoll_event, 64> events{};
  std::array<char, 4096> buffer{};
  while (std::chrono::steady_clock::now() - start < time) {
    for (const epoll_event& event :
         std::span(events).first(std::max(epoll_wait(poller, events.data(), events.size(), 100), 0))) {
      auto& connection = *static_cast<Connection*>(event.data.ptr);
      const ssize_t count = read(connection.socket, buffer.data(), buffer.size());
      if (count <= 0) fail(ErrorCode::io, "the server closed a connection");
      if (!completes(redis, connection, {buffer.data(), static_cast<size_t>(count)})) continue;
      connection.answered = true;
      ask(connection);
    }
  }
  fmt::print("{} {}\n", static_cast<double>(sent - connections.size()) / time.count(),
             std::count_if(connections.begin(), connections.end(),
                           [](const Connection& connection) { return connection.answered; }));
}

}  // namespace
}  // namespace synopsis::core

int main(int argc, char** argv) {
  rlimit files{};
  getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);
  try {
    synopsis::core::generate({argv, argv + argc});
  } catch (const std::exception& error) {
    fmt::print(stderr, "bench_load: {}\n", error.what());
    return 1;
  }
}
