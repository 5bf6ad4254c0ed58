#include "server/client/channel.h"

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <poll.h>
#include <sys/socket.h>

#include <csignal>
#include <future>
#include <thread>

namespace synopsis::core {
namespace {

constexpr auto check_interval = std::chrono::milliseconds(50);

using AddressList = std::shared_ptr<const addrinfo>;

/// Null, with the status, if it fails.
std::pair<AddressList, int> look_up(const Address& address, int flags) {
  addrinfo hints{};
  hints.ai_socktype = SOCK_STREAM;
  hints.ai_flags = flags;
  addrinfo* found = nullptr;
  const int status = getaddrinfo(address.host.c_str(), address.port.c_str(), &hints, &found);
  return {status == 0 ? AddressList(found, freeaddrinfo) : nullptr, status};
}

/// The system's resolver has no timeout, so it gets a thread that can be left behind. That takes none of the host
/// program's signals.
std::pair<AddressList, int> resolve(const Address& address, const Budget& budget) {
  if (auto numeric = look_up(address, AI_NUMERICHOST); numeric.first) return numeric;
  std::packaged_task task([address] { return look_up(address, 0); });
  auto found = task.get_future();
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  {
    const auto restore = [](const sigset_t* mask) { pthread_sigmask(SIG_SETMASK, mask, nullptr); };
    const std::unique_ptr<const sigset_t, decltype(restore)> guard(&before, restore);
    std::thread(std::move(task)).detach();
  }
  while (found.wait_for(std::min(check_interval, budget.time_left())) != std::future_status::ready) budget.check();
  return found.get();
}

bool ready(const Descriptor& socket, short events, int64_t milliseconds) {
  pollfd wanted = {socket.number(), events, 0};
  return poll(&wanted, 1, static_cast<int>(std::min<int64_t>(milliseconds, INT32_MAX))) > 0;
}

void wait_until_ready(const Descriptor& socket, short events, const Budget& budget) {
  while (!ready(socket, events, std::clamp(budget.time_left(), {}, check_interval).count())) budget.check();
}

/// The errno value of connecting, or 0. It leaves the later addresses their share of the time.
int connect_within(const Descriptor& socket, const addrinfo& to, const Budget& budget) {
  if (!socket || (::connect(socket.number(), to.ai_addr, to.ai_addrlen) != 0 && errno != EINPROGRESS)) return errno;
  int error = ETIMEDOUT;
  socklen_t size = sizeof error;
  const auto spare = to.ai_next == nullptr ? std::chrono::milliseconds(0) : budget.time_left() / 2;
  while (budget.time_left() > spare) {
    if (ready(socket, POLLOUT, std::clamp(budget.time_left() - spare, {}, check_interval).count())) {
      getsockopt(socket.number(), SOL_SOCKET, SO_ERROR, &error, &size);
      break;
    }
    if (budget.cancelled()) budget.check();
  }
  return error;
}

}  // namespace

std::shared_ptr<SSL_CTX> make_client_tls(const std::string& ca_file) {
  std::shared_ptr<SSL_CTX> context(SSL_CTX_new(TLS_client_method()), SSL_CTX_free);
  if (!context) throw std::bad_alloc();
  SSL_CTX_set_min_proto_version(context.get(), TLS1_2_VERSION);
  SSL_CTX_set_verify(context.get(), SSL_VERIFY_PEER, nullptr);
  const int loaded = ca_file.empty() ? SSL_CTX_set_default_verify_paths(context.get())
                                     : SSL_CTX_load_verify_locations(context.get(), ca_file.c_str(), nullptr);
  ERR_clear_error();
  if (loaded != 1) fail_at({printable(ca_file)}, ErrorCode::bad_input, "cannot read PEM certificates from this file");
  return context;
}

Channel::Channel(const Address& address, SSL_CTX* tls, const Budget& budget, uint64_t most_response_bytes)
    : name_(printable(address.text())), most_response_bytes_(most_response_bytes) {
  connect(address, budget);
  if (tls != nullptr) start_tls(address, tls, budget);
}

void Channel::connect(const Address& address, const Budget& budget) {
  const auto [addresses, status] = resolve(address, budget);
  if (!addresses) fail(ErrorCode::io, "cannot find {}: {}", name_, gai_strerror(status));
  int error = ENOENT;
  for (const addrinfo* found = addresses.get(); found != nullptr && error != 0; found = found->ai_next) {
    socket_ = Descriptor(socket(found->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    error = connect_within(socket_, *found, budget);
  }
  if (error != 0)
    fail(ErrorCode::io, "cannot connect to {}: {}; is a synopsis server running there?", name_, system_message(error));
  const int on = 1;
  setsockopt(socket_.number(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  setsockopt(socket_.number(), SOL_SOCKET, SO_KEEPALIVE, &on, sizeof on);
}

// OpenSSL works on buffers and not on the socket, since its own writes would raise SIGPIPE in the host program.
void Channel::start_tls(const Address& address, SSL_CTX* context, const Budget& budget) {
  tls_ = {SSL_new(context), SSL_free};
  if (!tls_) throw std::bad_alloc();
  SSL_set_bio(tls_.get(), BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
  if (X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(tls_.get()), address.host.c_str()) != 1) {
    SSL_set1_host(tls_.get(), address.host.c_str());
    SSL_ctrl(tls_.get(), SSL_CTRL_SET_TLSEXT_HOSTNAME, TLSEXT_NAMETYPE_host_name,
             const_cast<char*>(address.host.c_str()));
  }
  ERR_clear_error();
  for (int status = SSL_connect(tls_.get()); status != 1; status = SSL_connect(tls_.get())) {
    if (SSL_get_error(tls_.get(), status) != SSL_ERROR_WANT_READ) {
      ERR_clear_error();
      const auto verdict = SSL_get_verify_result(tls_.get());
      if (verdict == X509_V_OK) fail_at({name_}, ErrorCode::io, "the TLS handshake failed; does the server speak TLS?");
      fail_at({name_}, ErrorCode::denied, "the server's certificate is not trusted ({}); give `tls_ca`",
              X509_verify_cert_error_string(verdict));
    }
    feed_tls(budget);
  }
  flush_tls(budget);
}

void Channel::send_raw(std::string_view bytes, const Budget& budget) {
  while (!bytes.empty()) {
    const ssize_t count = ::send(socket_.number(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (count < 0 && errno != EINTR && errno != EAGAIN)
      fail_at({name_}, ErrorCode::io, "the connection was lost: {}", system_message(errno));
    if (count < 0) wait_until_ready(socket_, POLLOUT, budget);
    bytes.remove_prefix(std::max<ssize_t>(count, 0));
  }
}

std::string_view Channel::receive_raw(const Budget& budget) {
  while (true) {
    // A server that trickles is never waited for long.
    if (budget.time_left().count() <= 0) budget.check();
    wait_until_ready(socket_, POLLIN, budget);
    const ssize_t count = recv(socket_.number(), chunk_.data(), chunk_.size(), 0);
    if (count > 0) return {chunk_.data(), static_cast<size_t>(count)};
    if (count == 0 || (errno != EINTR && errno != EAGAIN))
      fail_at({name_}, ErrorCode::io, "the server closed the connection");
  }
}

void Channel::flush_tls(const Budget& budget) {
  BIO* const out = SSL_get_wbio(tls_.get());
  for (int count = 0; (count = BIO_read(out, chunk_.data(), static_cast<int>(chunk_.size()))) > 0;)
    send_raw({chunk_.data(), static_cast<size_t>(count)}, budget);
}

void Channel::feed_tls(const Budget& budget) {
  flush_tls(budget);
  const std::string_view bytes = receive_raw(budget);
  BIO_write(SSL_get_rbio(tls_.get()), bytes.data(), static_cast<int>(bytes.size()));
}

void Channel::send(std::string_view frame, const Budget& budget) {
  if (!tls_) return send_raw(frame, budget);
  while (!frame.empty()) {
    const int count = SSL_write(tls_.get(), frame.data(), static_cast<int>(std::min(frame.size(), chunk_.size())));
    if (count <= 0) fail_at({name_}, ErrorCode::io, "the TLS connection failed");
    frame.remove_prefix(count);
    flush_tls(budget);
  }
}

std::string Channel::receive(const Budget& budget) {
  while (true) {
    if (auto frame = frames_.next(most_response_bytes_)) return std::move(*frame);
    if (!tls_) {
      frames_.append(receive_raw(budget));
      continue;
    }
    ERR_clear_error();
    const int count = SSL_read(tls_.get(), chunk_.data(), static_cast<int>(chunk_.size()));
    if (count > 0) {
      frames_.append({chunk_.data(), static_cast<size_t>(count)});
    } else if (SSL_get_error(tls_.get(), count) == SSL_ERROR_WANT_READ) {
      feed_tls(budget);
    } else {
      fail_at({name_}, ErrorCode::io, "the TLS connection failed");
    }
  }
}

bool Channel::closed() const { return ready(socket_, POLLIN, 0); }

}  // namespace synopsis::core
