#include "server/listener.h"

#include <poll.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/ssl.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>
#include <deque>
#include <set>
#include <thread>

#include "engine/base/limits.h"
#include "engine/base/parallel.h"
#include "engine/base/worker_pool.h"
#include "server/address.h"

namespace synopsis::core {
namespace {

namespace asio = boost::asio;
using Clock = std::chrono::steady_clock;
using Status = boost::system::error_code;
using Tcp = asio::ip::tcp;

constexpr auto sweep_interval = std::chrono::milliseconds(100);
/// How long a client gets to read its last response, once its connection is to be closed.
constexpr auto farewell_time = std::chrono::seconds(2);
/// How long a client gets to show its token.
constexpr auto greeting_time = std::chrono::seconds(10);
/// This much of a connection's buffer does not count against the shared limit, so small requests always get through.
constexpr size_t free_bytes = 65536;
/// Parsing so much takes some microseconds.
constexpr size_t short_request_bytes = 2048;
/// They mostly wait for the disk, and the more writes are under way, the more share a sync.
constexpr unsigned slow_threads = 16;
/// Telling a client that it is refused takes a connection too. Beyond so many, clients wait to be accepted.
constexpr uint64_t most_refusals = 256;

std::unique_ptr<asio::ssl::context> make_tls(const ServerOptions& options) {
  if (options.tls_cert.empty() && options.tls_key.empty()) return nullptr;
  if (options.tls_cert.empty() || options.tls_key.empty())
    fail(ErrorCode::bad_input, "TLS needs both `tls_cert` and `tls_key`");
  auto context = std::make_unique<asio::ssl::context>(asio::ssl::context::tls_server);
  SSL_CTX_set_min_proto_version(context->native_handle(), TLS1_2_VERSION);
  SSL_CTX_set_num_tickets(context->native_handle(), 0);
  Status status;
  context->use_certificate_chain_file(options.tls_cert, status);
  if (status)
    fail_at({printable(options.tls_cert)}, ErrorCode::bad_input, "cannot read a PEM certificate from this file");
  context->use_private_key_file(options.tls_key, asio::ssl::context::pem, status);
  if (status || SSL_CTX_check_private_key(context->native_handle()) != 1) {
    fail_at({printable(options.tls_key)}, ErrorCode::bad_input,
            "cannot read the certificate's PEM private key from this file");
  }
  return context;
}

std::string endpoint_text(const Tcp::endpoint& endpoint) {
  return Address{endpoint.address().to_string(), std::to_string(endpoint.port())}.text();
}

}  // namespace

class Listener::Loop {
 public:
  struct Port {
    Protocol protocol;
    Tcp::acceptor acceptor;
    std::string address{};
    bool accepting = false;
  };

  Loop(Service& served, std::vector<Protocol> protocols);
  void run();
  void drain();

  Service& service;
  const ServerOptions& options;
  std::unique_ptr<asio::ssl::context> tls;
  asio::io_context io{1};
  WorkerPool workers;
  WorkerPool slow_workers{slow_threads};
  WorkerPool prompt_worker{1};
  uint64_t max_connections = 0;
  std::deque<Port> ports;
  std::thread thread;

  // Only the I/O thread touches these.
  std::set<std::shared_ptr<Connection>> connections;
  size_t buffered_bytes = 0;
  bool draining = false;

 private:
  void listen(Port& port);
  void accept(Port& port);
  void sweep();

  asio::steady_timer sweeper_{io};
  uint64_t refusals_ = 0;
};

/// At any time it is doing one thing: reading, waiting for a worker, or writing.
class Listener::Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(Loop& loop, Tcp::socket socket, std::string peer, const Protocol& protocol)
      : loop_(loop),
        socket_(std::move(socket)),
        session_(loop.service.open_session(std::move(peer))),
        conversation_(protocol.open(session_)) {
    session_.left = [this] { return left_.load(); };
    session_.encrypted = loop.tls && protocol.starts_with_tls;
    Status ignored;
    socket_.set_option(Tcp::no_delay(true), ignored);
  }

  void start(bool admitted) {
    session_.admitted = counted_ = admitted;
    loop_.service.metrics().open_connections += admitted ? 1 : 0;
    allow(loop_.options.max_idle_time);
    proceed();
  }

  void sweep(Clock::time_point now) {
    if (loop_.draining) deadline_ = std::min(deadline_, now + farewell_time);
    if (working_) return cancellable_ ? look_for_client() : void();
    Status ignored;
    const bool finished =
        loop_.draining && reading_ && conversation_->buffered() == 0 && socket_.available(ignored) == 0;
    if (now > deadline_ && reading_ && conversation_->buffered() > 0)
      loop_.service.log(session_, "refused: a request was not sent whole in time");
    if (finished || now > deadline_) close();
  }

 private:
  /// A client that has closed its end looks like one that has only finished sending, until it is sent something. TLS
  /// has no such half-closed state.
  void look_for_client() {
    pollfd state = {socket_.native_handle(), POLLRDHUP, 0};
    if (poll(&state, 1, 0) <= 0) return;
    const std::optional<char> first = conversation_->first_byte();
    if (tls_ || !first || (state.revents & (POLLHUP | POLLERR)) != 0) {
      left_ = true;
    } else if (!response_begun_) {
      response_begun_ = ::send(state.fd, &*first, 1, MSG_DONTWAIT | MSG_NOSIGNAL) == 1;
    }
  }

  void start_tls() {
    tls_ = std::make_unique<asio::ssl::stream<Tcp::socket&>>(socket_, *loop_.tls);
    reading_ = true;
    tls_->async_handshake(asio::ssl::stream_base::server, [self = shared_from_this()](Status status) {
      self->reading_ = false;
      status ? self->close() : self->proceed();
    });
  }

  void allow(Clock::duration time) {
    if (session_.access == Access::none) time = std::min<Clock::duration>(time, greeting_time);
    deadline_ = Clock::now() + (session_.admitted && !session_.hang_up ? time : farewell_time);
  }

  /// Counts what this connection holds, with so many bytes more. False if that takes the server over its limit.
  bool account(size_t bytes) {
    bytes += conversation_->buffered() + conversation_->kept();
    bytes = bytes > free_bytes ? bytes : 0;
    loop_.buffered_bytes += bytes - std::exchange(held_, bytes);
    return bytes == 0 || loop_.buffered_bytes <= loop_.options.max_buffered_bytes;
  }

  void proceed() {
    if (session_.encrypted && !tls_) return start_tls();
    try {
      if (!account(0)) fail(ErrorCode::busy, "the server is holding too many large requests; try again");
      std::optional<std::string> request = conversation_->next();
      return request ? dispatch(std::move(*request)) : read();
    } catch (const Error& error) {
      refuse(error);
    }
  }

  void refuse(const Error& error) {
    session_.hang_up = true;
    loop_.service.log(session_, fmt::format("refused: {}", error.what()));
    write(conversation_->refuse(error));
  }

  void read() {
    reading_ = true;
    auto done = [self = shared_from_this()](Status status, size_t count) {
      self->reading_ = false;
      if (status) return self->close();
      self->conversation_->append({self->chunk_.data(), count});
      self->proceed();
    };
    tls_ ? tls_->async_read_some(asio::buffer(chunk_), std::move(done))
         : socket_.async_read_some(asio::buffer(chunk_), std::move(done));
  }

  // Statements are parsed to see whether they write. A long request is too much for the I/O thread.
  void dispatch(std::string request) {
    working_ = true;
    if (request.size() <= short_request_bytes) return assign(shared_from_this(), std::move(request));
    cancellable_ = false;
    loop_.prompt_worker.post([self = shared_from_this(), request = std::move(request)]() mutable {
      assign(std::move(self), std::move(request));
    });
  }

  static void assign(std::shared_ptr<Connection> self, std::string request) {
    const Lane lane = self->conversation_->lane_of(request);
    self->cancellable_ = lane == Lane::query;
    Loop& loop = self->loop_;
    WorkerPool& pool = lane == Lane::query ? loop.workers : lane == Lane::slow ? loop.slow_workers : loop.prompt_worker;
    pool.post([self = std::move(self), request = std::move(request)]() mutable { answer(std::move(self), request); });
  }

  /// On a worker.
  static void answer(std::shared_ptr<Connection> self, const std::string& request) {
    std::string response = self->conversation_->respond(request);
    asio::io_context& io = self->loop_.io;
    asio::post(io, [self = std::move(self), response = std::move(response)]() mutable {
      self->working_ = false;
      if (self->left_) return self->close();
      if (self->account(response.size())) return self->write(std::move(response));
      self->refuse(
          Error(ErrorCode::busy,
                "the request was carried out, but the server is holding too many large responses to send this one"));
    });
  }

  void write(std::string response) {
    response_ =
        std::exchange(response_begun_, false) ? conversation_->rest_of(std::move(response)) : std::move(response);
    account(response_.size());
    allow(loop_.options.max_idle_time);
    auto done = [self = shared_from_this()](Status status, size_t /*count*/) {
      self->response_ = std::string();
      if (status) return self->close();
      if (self->session_.hang_up) return self->linger();
      self->allow(self->loop_.options.max_idle_time);
      self->proceed();
    };
    tls_ ? asio::async_write(*tls_, asio::buffer(response_), std::move(done))
         : asio::async_write(socket_, asio::buffer(response_), std::move(done));
  }

  /// Closing with unread input would reset the connection, and the client might never see the error.
  void linger() {
    Status ignored;
    socket_.shutdown(Tcp::socket::shutdown_send, ignored);
    socket_.async_read_some(asio::buffer(chunk_), [self = shared_from_this()](Status status, size_t /*count*/) {
      status ? self->close() : self->linger();
    });
  }

  void close() {
    Status ignored;
    socket_.close(ignored);
    loop_.buffered_bytes -= std::exchange(held_, 0);
    loop_.service.metrics().open_connections -= std::exchange(counted_, false) ? 1 : 0;
    loop_.connections.erase(shared_from_this());
  }

  Loop& loop_;
  Tcp::socket socket_;
  std::unique_ptr<asio::ssl::stream<Tcp::socket&>> tls_;
  Session session_;
  std::unique_ptr<Conversation> conversation_;
  std::array<char, 16384> chunk_{};
  std::string response_;
  size_t held_ = 0;
  Clock::time_point deadline_;  ///< For a whole request, so that trickling bytes buys no time.
  bool counted_ = false;
  bool reading_ = false;
  bool working_ = false;
  bool response_begun_ = false;
  std::atomic<bool> cancellable_ = false;  ///< A write that was received is made, whoever waits for it.
  std::atomic<bool> left_ = false;
};

Listener::Loop::Loop(Service& served, std::vector<Protocol> protocols)
    : service(served),
      options(served.options()),
      tls(make_tls(options)),
      workers(options.threads != 0 ? std::min(options.threads, limits::threads) : available_cores() + 2) {
  // Clients must not take the descriptors that the store needs.
  const uint64_t limit = descriptor_limit();
  const uint64_t spare = limit - std::min(limit, descriptors_needed(limit));
  refusals_ = std::clamp<uint64_t>(spare / 16, 1, most_refusals);
  if (spare <= refusals_)
    fail(ErrorCode::io, "the limit of {} open files leaves none for clients; raise it with ulimit -n", limit);
  max_connections = std::min<uint64_t>(options.max_connections, spare - refusals_);
  if (max_connections < options.max_connections && options.log)
    options.log(fmt::format("the limit on open files allows only {} connections", max_connections));
  service.metrics().most_connections = max_connections;
  for (Protocol& protocol : protocols) listen(ports.emplace_back(Port{std::move(protocol), Tcp::acceptor(io)}));
}

void Listener::Loop::listen(Port& port) {
  const Address wanted = Address::parse(port.protocol.listen);
  Status status;
  const auto found = Tcp::resolver(io).resolve(wanted.host, wanted.port, Tcp::resolver::numeric_service, status);
  if (status || found.empty())
    fail(ErrorCode::bad_input, "cannot listen on {}: {}", printable(wanted.text()), status.message());
  const Tcp::endpoint endpoint = found.begin()->endpoint();
  if (!endpoint.address().is_loopback() && !service.needs_token()) {
    fail(ErrorCode::denied, "{} is not a loopback address, so it needs a token; set SYNOPSIS_TOKEN, or give `token`",
         printable(wanted.host));
  }
  port.acceptor.open(endpoint.protocol(), status);
  if (!status) port.acceptor.set_option(Tcp::acceptor::reuse_address(true), status);
  if (!status) port.acceptor.bind(endpoint, status);
  if (!status) port.acceptor.listen(asio::socket_base::max_listen_connections, status);
  if (status) fail(ErrorCode::io, "cannot listen on {}: {}", printable(wanted.text()), status.message());
  port.address = endpoint_text(port.acceptor.local_endpoint());
}

void Listener::Loop::accept(Port& port) {
  if (connections.size() >= max_connections + refusals_) return;
  port.accepting = true;
  port.acceptor.async_accept([this, &port](Status status, Tcp::socket socket) {
    port.accepting = false;
    if (status || draining) return;  // If descriptors ran out, the next sweep tries again.
    Status ignored;
    const std::string peer = endpoint_text(socket.remote_endpoint(ignored));
    const bool admitted = std::cmp_less(service.metrics().open_connections.load(), max_connections);
    ++(admitted ? service.metrics().accepted_connections : service.metrics().refused_connections);
    (*connections.insert(std::make_shared<Connection>(*this, std::move(socket), peer, port.protocol)).first)
        ->start(admitted);
    accept(port);
  });
}

void Listener::Loop::sweep() {
  const Clock::time_point now = Clock::now();
  for (const auto& connection : std::vector(connections.begin(), connections.end())) connection->sweep(now);
  if (draining && connections.empty()) return;
  for (Port& port : ports) {
    if (!draining && !port.accepting) accept(port);
  }
  sweeper_.expires_after(draining ? std::chrono::milliseconds(5) : sweep_interval);
  sweeper_.async_wait([this](Status /*status*/) { sweep(); });
}

void Listener::Loop::run() {
  asio::post(io, [this] { sweep(); });
  thread = start_thread([this] {
    while (!io.stopped()) {
      try {
        io.run();
      } catch (const std::exception& error) {  // One connection's failure must not end the others.
        service.log({"server"}, error.what());
      }
    }
  });
}

void Listener::Loop::drain() {
  asio::post(io, [this] {
    Status ignored;
    draining = true;
    for (Port& port : ports) port.acceptor.close(ignored);
    sweeper_.cancel();
  });
  thread.join();
  prompt_worker.finish();
  workers.finish();
  slow_workers.finish();
}

Listener::Listener(Service& service, std::vector<Protocol> protocols)
    : loop_(std::make_unique<Loop>(service, std::move(protocols))) {
  loop_->run();
}

Listener::~Listener() { loop_->drain(); }

const std::string& Listener::address(size_t protocol) const { return loop_->ports.at(protocol).address; }

}  // namespace synopsis::core
