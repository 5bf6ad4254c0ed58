// Clients that wait, leave or are old, and a server that answers the wrong request.

#include <capnp/message.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <future>
#include <latch>
#include <thread>

#include "query/local_backend.h"
#include "server/client/channel.h"
#include "server/listener.h"
#include "server/native/conversation.h"
#include "tests/server/requests.h"

namespace synopsis::test {
namespace {

using namespace std::chrono_literals;

sockaddr_in loopback(uint16_t port) {
  return {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}, .sin_zero = {}};
}

std::string next_frame(const Descriptor& socket) {
  FrameReader frames;
  for (char byte = 0; recv(socket.number(), &byte, 1, 0) == 1;) {
    frames.append({&byte, 1});
    if (auto frame = frames.next(UINT32_MAX)) return *frame;
  }
  return "";
}

void send_all(const Descriptor& socket, const std::string& bytes) {
  ASSERT_EQ(send(socket.number(), bytes.data(), bytes.size(), MSG_NOSIGNAL), static_cast<ssize_t>(bytes.size()));
}

std::string endless_frame() {
  std::string statements;
  for (int i = 0; i < 300000; ++i) statements += "t.x - t.x;";
  return execute_frame(statements);
}

/// A server with one thread for queries.
class ServingClients : public ::testing::Test {
 protected:
  ServingClients() {
    const Integers values = range(1, 20000);
    Warehouse::open(address).roll_in("t", Columns{{"x", values}}, {.build = {.partition = "p"}});
  }

  Descriptor connected() const {
    Descriptor socket(::socket(AF_INET, SOCK_STREAM, 0));
    const sockaddr_in to = loopback(std::stoi(Address::parse(address.substr(6)).port));
    EXPECT_EQ(connect(socket.number(), reinterpret_cast<const sockaddr*>(&to), sizeof to), 0);
    return socket;
  }
  double rows() const { return Warehouse::open(address).query("rows(t)").estimate; }

  Scratch scratch;
  std::shared_ptr<LocalBackend> backend = std::make_shared<LocalBackend>(scratch.path("w"), StoreOptions{}, 1 << 20);
  std::function<void(const std::string&)> on_log = [](const std::string&) {};
  Service service{
      backend, {.listen = "127.0.0.1:0", .threads = 1, .max_query_time = 10min, .log = [this](const std::string& line) {
                  on_log(line);
                }}};
  Listener listener{service, {native_protocol(service)}};
  std::string address = "tcp://" + listener.address(0);
};

TEST_F(ServingClients, AWriteThatWaitsHoldsNoQueryThreadAndOutlivesItsClient) {
  {
    const Transaction other_writer(backend->store());
    send_all(connected(), execute_frame("SAVE s = t.x"));
    for (int i = 0; i < 20; ++i) EXPECT_EQ(rows(), 20000);
    std::this_thread::sleep_for(300ms);  // For the server to see that the client has left.
  }
  while (!backend->store().snapshot()->saved_set("s")) std::this_thread::sleep_for(1ms);
}

TEST_F(ServingClients, WritesGoOnWhileEveryQueryThreadIsBusy) {
  const Descriptor socket = connected();
  send_all(socket, endless_frame());
  Warehouse writer = Warehouse::open(address);
  const Integers values = range(1, 5000);
  for (int i = 0; i < 20; ++i) {
    writer.roll_in("u", Columns{{"x", values}}, {.build = {.partition = std::to_string(i)}});
    writer.execute("save s" + std::to_string(i) + " = u.x");
    EXPECT_FALSE(writer.stats().empty());
  }
  char first = 0;
  EXPECT_EQ(recv(socket.number(), &first, 1, MSG_DONTWAIT), -1);
}

TEST_F(ServingClients, AQueryStopsWhenItsClientLeaves) {
  std::promise<std::string> logged;
  on_log = [&](const std::string& line) { logged.set_value(line); };
  send_all(connected(), endless_frame());
  EXPECT_THAT(logged.get_future().get(), HasSubstr("cancelled"));
  EXPECT_EQ(rows(), 20000);
}

TEST_F(ServingClients, AClientThatHasOnlyFinishedSendingGetsItsWholeAnswer) {
  // The error's log line holds the request until the server has looked for its client.
  std::latch looked(1);
  on_log = [&](const std::string&) { looked.wait(); };
  std::string statements;
  for (int i = 0; i < 300; ++i) statements += "rows(t);";
  const Descriptor socket = connected();
  send_all(socket, execute_frame(statements + "nothing"));
  shutdown(socket.number(), SHUT_WR);
  char first = 1;
  EXPECT_EQ(recv(socket.number(), &first, 1, MSG_PEEK), 1);
  looked.count_down();
  read_frame(next_frame(socket), [](capnp::MessageReader& message) {
    EXPECT_EQ(message.getRoot<wire::Response>().getResults().size(), 300U);
  });
}

// tests/fixtures/README.md says what the first release's client asked.
TEST_F(ServingClients, TheRequestsOfTheFirstReleaseStillWork) {
  FrameReader recorded;
  recorded.append(read_file(test_path("fixtures/client-1.frames")));
  const Descriptor socket = connected();
  std::set<wire::Request::Which> kinds;
  while (const auto frame = recorded.next(UINT32_MAX)) {
    read_frame(*frame, [&](capnp::MessageReader& message) { kinds.insert(message.getRoot<wire::Request>().which()); });
    send_all(socket, *frame);
    read_frame(next_frame(socket), [](capnp::MessageReader& message) {
      EXPECT_EQ(string_of(message.getRoot<wire::Response>().getError().getMessage()), "");
    });
  }
  EXPECT_EQ(kinds.size(), 15U);
  const Warehouse remote = Warehouse::open(address);
  EXPECT_EQ(remote.query("old.k").estimate, 40);
  EXPECT_EQ(remote.query("select count(*) from old a join shipped b on a.k = b.k where a.c = 'x'").estimate, 12);
  EXPECT_EQ(remote.query("imported.k & kept").estimate, 40);
}

TEST(Client, AResponseToAnotherRequestIsAnError) {
  const Descriptor door(socket(AF_INET, SOCK_STREAM, 0));
  sockaddr_in address = loopback(0);
  socklen_t size = sizeof address;
  ASSERT_EQ(bind(door.number(), reinterpret_cast<sockaddr*>(&address), size), 0);
  getsockname(door.number(), reinterpret_cast<sockaddr*>(&address), &size);
  listen(door.number(), 1);
  const std::jthread server([&] {
    const Descriptor client(accept(door.number(), nullptr, nullptr));
    // It greets as it should, and then answers that request again.
    for (int i = 0; i < 2 && !next_frame(client).empty(); ++i) {
      capnp::MallocMessageBuilder message;
      auto response = message.initRoot<wire::Response>();
      response.setId(1);
      i == 0 ? response.initHello().setMaxFrameBytes(1000) : void(response.initTables(0));
      send_all(client, to_frame(message));
    }
  });
  const Warehouse remote = Warehouse::open("tcp://127.0.0.1:" + std::to_string(ntohs(address.sin_port)));
  EXPECT_THAT(error_of([&] { remote.tables(); }), HasSubstr("another request"));
}

}  // namespace
}  // namespace synopsis::test
