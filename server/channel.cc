#include "server/channel.h"

#include <fcntl.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <poll.h>
#include <sys/socket.h>

#include <array>

namespace synopsis::core {
namespace {

constexpr uint64_t most_response_bytes = uint64_t{4} << 30;

bool ready(const Descriptor& socket, short events, int64_t milliseconds) {
  pollfd wanted = {socket.number(), events, 0};
  return poll(&wanted, 1, static_cast<int>(std::min<int64_t>(milliseconds, INT32_MAX))) > 0;
}

/// The errno value of connecting, or 0.
int connect_within(const Descriptor& socket, const addrinfo& to, std::chrono::milliseconds timeout) {
  if (!socket || (::connect(socket.number(), to.ai_addr, to.ai_addrlen) != 0 && errno != EINPROGRESS)) return errno;
  int error = ETIMEDOUT;
  socklen_t size = sizeof error;
  if (ready(socket, POLLOUT, timeout.count())) getsockopt(socket.number(), SOL_SOCKET, SO_ERROR, &error, &size);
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

Channel::Channel(const Address& address, SSL_CTX* tls, std::chrono::milliseconds timeout)
    : name_(printable(address.text())) {
  connect(address, timeout);
  if (tls != nullptr) start_tls(address, tls, Budget(timeout, 0, {}));
}

void Channel::connect(const Address& address, std::chrono::milliseconds timeout) {
  addrinfo hints{};
  hints.ai_socktype = SOCK_STREAM;
  addrinfo* found = nullptr;
  const int status = getaddrinfo(address.host.c_str(), address.port.c_str(), &hints, &found);
  if (status != 0) fail(ErrorCode::io, "cannot find {}: {}", name_, gai_strerror(status));
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(found, freeaddrinfo);
  int error = ENOENT;
  for (; found != nullptr && error != 0; found = found->ai_next) {
    socket_ = Descriptor(socket(found->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    error = connect_within(socket_, *found, timeout);
  }
  if (error != 0)
    fail(ErrorCode::io, "cannot connect to {}: {}; is a synopsis server running there?", name_, system_message(error));
  const int on = 1;
  setsockopt(socket_.number(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  setsockopt(socket_.number(), SOL_SOCKET, SO_KEEPALIVE, &on, sizeof on);
  fcntl(socket_.number(), F_SETFL, 0);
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
  flush_tls();
}

void Channel::send_raw(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count = ::send(socket_.number(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (count < 0 && errno != EINTR)
      fail_at({name_}, ErrorCode::io, "the connection was lost: {}", system_message(errno));
    bytes.remove_prefix(std::max<ssize_t>(count, 0));
  }
}

std::string_view Channel::receive_raw(const Budget& budget) {
  while (true) {
    while (!ready(socket_, POLLIN, 50)) budget.check();
    const ssize_t count = recv(socket_.number(), chunk_.data(), chunk_.size(), 0);
    if (count > 0) return {chunk_.data(), static_cast<size_t>(count)};
    if (count == 0 || errno != EINTR) fail_at({name_}, ErrorCode::io, "the server closed the connection");
  }
}

void Channel::flush_tls() {
  BIO* const out = SSL_get_wbio(tls_.get());
  for (int count = 0; (count = BIO_read(out, chunk_.data(), static_cast<int>(chunk_.size()))) > 0;)
    send_raw({chunk_.data(), static_cast<size_t>(count)});
}

void Channel::feed_tls(const Budget& budget) {
  flush_tls();
  const std::string_view bytes = receive_raw(budget);
  BIO_write(SSL_get_rbio(tls_.get()), bytes.data(), static_cast<int>(bytes.size()));
}

void Channel::send(std::string_view frame) {
  if (!tls_) return send_raw(frame);
  while (!frame.empty()) {
    const int count = SSL_write(tls_.get(), frame.data(), static_cast<int>(std::min(frame.size(), chunk_.size())));
    if (count <= 0) fail_at({name_}, ErrorCode::io, "the TLS connection failed");
    frame.remove_prefix(count);
    flush_tls();
  }
}

std::string Channel::receive(const Budget& budget) {
  while (true) {
    if (auto frame = frames_.next(most_response_bytes)) return std::move(*frame);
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
