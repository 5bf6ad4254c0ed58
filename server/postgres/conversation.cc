// A connection's start-up, and the cutting of its later messages into requests.

#include "server/postgres/conversation.h"

#include "engine/base/limits.h"
#include "server/postgres/cancels.h"
#include "server/postgres/query_cycle.h"
#include "server/postgres/scram.h"

namespace synopsis::core::postgres {
namespace {

/// What a first message has in place of a version.
enum StartupCode : uint32_t { cancel_request = 80877102, tls_request = 80877103, kerberos_request = 80877104 };
enum Authentication : int32_t { authenticated = 0, sasl_begin = 10, sasl_continue = 11, sasl_final = 12 };
constexpr std::string_view mechanism = "SCRAM-SHA-256";

struct Shared {
  Shared(Service& served, std::shared_ptr<LocalBackend> local)
      : service(served), backend(std::move(local)), keys(served.options()) {}

  Service& service;
  std::shared_ptr<LocalBackend> backend;
  ScramKeys keys;
  Cancels cancels;
};

/// "-c name=value --other=value", as PGOPTIONS has it.
void set_options(std::string_view options, SessionSettings& settings) {
  std::vector<std::string> words(1);
  for (size_t i = 0; i < options.size(); ++i) {
    if (options[i] == ' ') words.emplace_back();
    if (options[i] != ' ') words.back() += options[i] == '\\' && i + 1 < options.size() ? options[++i] : options[i];
  }
  for (const std::string& word : words) {
    const size_t start = word.starts_with("-c") || word.starts_with("--") ? 2 : 0;
    if (const size_t equals = word.find('='); equals != std::string::npos)
      settings.set(fold(word.substr(start, equals - start)), word.substr(equals + 1));
  }
}

class PostgresConversation final : public Conversation {
 public:
  PostgresConversation(std::shared_ptr<Shared> shared, Session& session)
      : shared_(std::move(shared)), service_(shared_->service), session_(session) {}

  void append(std::string_view bytes) override { buffer_ += bytes; }
  size_t buffered() const override { return buffer_.size() - start_; }
  size_t kept() const override { return cycle_ ? cycle_->kept() : 0; }

  // A request ends with a message that the client waits on, or before a second statement would run.
  std::optional<std::string> next() override {
    const std::string_view rest = std::string_view(buffer_).substr(start_);
    const uint64_t limit = cycle_ ? service_.request_limit(session_) : limits::greeting_bytes;
    size_t end = 0;
    for (char last = 0; last != 'Q' && last != 'S' && (cycle_ || end == 0);) {
      if (last == 'E' && !rest.substr(end).starts_with('S')) break;
      const std::optional<size_t> size = message_size(rest.substr(end), !started_, limit);
      if (!size || *size > rest.size() - end) break;
      last = rest[std::exchange(end, end + *size)];
    }
    if (end == 0) return std::nullopt;
    if (ticket_) ticket_->forget();
    if (end == buffer_.size()) return std::exchange(buffer_, {});
    std::string request(rest.substr(0, end));
    if ((start_ += end) * 2 >= buffer_.size()) buffer_ = buffer_.substr(std::exchange(start_, 0));
    return request;
  }

  Lane lane_of(const std::string& request) const override { return cycle_ ? cycle_->lane_of(request) : Lane::prompt; }

  std::string respond(const std::string& request) override {
    std::optional<Error> failure;
    if (cycle_) {
      failure = converse(request);
    } else {
      failure = service_.attempt(session_, "hello", [&](std::string_view&) { greet(request); });
    }
    return failure ? refuse(*failure) : out_.take();
  }

  std::string refuse(const Error& error) override {
    buffer_ = std::string();
    start_ = 0;
    session_.hang_up = true;
    write_error(out_, error, true);
    return out_.take();
  }

 private:
  std::optional<Error> converse(std::string_view messages) {
    try {
      cycle_->respond(messages, out_);
    } catch (const Error& error) {
      service_.log(session_, fmt::format("refused: {}", error.what()));
      return error;
    } catch (const std::bad_alloc&) {
      return Error(ErrorCode::over_limit, "the server ran out of memory");
    }
    return std::nullopt;
  }

  void greet(std::string_view request) {
    if (!started_) return first_message(Fields(request.substr(4)));
    const Message message = take_message(request);
    if (message.type == 'X') return void(session_.hang_up = true);
    if (message.type != 'p') fail(Topic::protocol, ErrorCode::denied, "this server needs a token as the password");
    Fields in(message.body);
    if (scram_) return check_proof(in.rest());
    if (in.text() != mechanism) fail(Topic::protocol, ErrorCode::bad_input, "the only mechanism is {}", mechanism);
    scram_.emplace(shared_->keys, in.cell().value_or(""));
    out_.begin('R').int32(sasl_continue).bytes(scram_->server_first());
  }

  void first_message(Fields in) {
    const auto code = in.number<uint32_t>();
    if (code == cancel_request) {
      shared_->cancels.cancel(in.number<uint64_t>());
      session_.hang_up = true;
    } else if (code == tls_request || code == kerberos_request) {
      negotiate_encryption(code);
    } else {
      start(code, in);
    }
  }

  void negotiate_encryption(uint32_t code) {
    // Bytes that came before the handshake must not be taken for encrypted ones.
    if (std::exchange(code == tls_request ? asked_for_tls_ : asked_for_kerberos_, true) || session_.encrypted ||
        buffered() > 0)
      fail(Topic::protocol, ErrorCode::bad_input, "a request for encryption must come first, and alone");
    session_.encrypted = code == tls_request && service_.needs_tls();
    out_.lone_byte(session_.encrypted ? 'S' : 'N');
  }

  void start(uint32_t version, Fields in) {
    service_.admit(session_);
    if (version >> 16 != 3)
      fail(Topic::protocol, ErrorCode::bad_input, "this port speaks version 3 of PostgreSQL's protocol, and no other");
    if (service_.needs_tls() && !session_.encrypted)
      fail(ErrorCode::denied, "this server speaks only TLS; connect with sslmode=require or verify-full");
    std::vector<std::string_view> unknown;
    for (std::string_view name = in.text(); !name.empty(); name = in.text()) {
      const std::string_view value = in.text();
      if (find_invalid_utf8(name) != std::string::npos || find_invalid_utf8(value) != std::string::npos)
        fail(Topic::protocol, ErrorCode::bad_input, "the start-up message is not UTF-8 text");
      name.starts_with("_pq_.") ? unknown.push_back(name) : void(wishes_[fold(name)] = value);
    }
    started_ = true;
    if (version != 3 << 16 || !unknown.empty()) {
      out_.begin('v').int32(3 << 16).int32(static_cast<int64_t>(unknown.size()));
      for (const std::string_view name : unknown) out_.text(name);
    }
    if (!service_.needs_token()) return begin_queries();
    out_.begin('R').int32(sasl_begin).text(mechanism).text("");
  }

  void check_proof(std::string_view client_final) {
    std::optional<std::string> last;
    session_.access = service_.access_for(
        [&](const std::string& token) { return (last = scram_->server_final(client_final, token)).has_value(); });
    if (!last) fail(Topic::password, ErrorCode::denied, "the password is wrong; give one of the server's tokens");
    out_.begin('R').int32(sasl_final).bytes(*last);
    begin_queries();
  }

  void begin_queries() {
    const auto take = [&](const char* name, const char* otherwise) {
      const auto wish = wishes_.extract(name);
      return wish && !wish.mapped().empty() ? wish.mapped() : otherwise;
    };
    out_.begin('R').int32(authenticated);
    SessionSettings settings(take("user", "synopsis"), session_.access == Access::write);
    const std::string database = take("database", "synopsis");
    set_options(take("options", ""), settings);
    if (wishes_.contains("replication")) fail(Topic::unsupported, ErrorCode::bad_input, "replication is not supported");
    for (const auto& [name, value] : std::exchange(wishes_, {})) settings.set(name, value);
    settings.keep_as_defaults();
    const Cancels::Ticket& ticket = ticket_.emplace(shared_->cancels);
    out_.begin('K').bytes(big_endian(ticket.key(), 8));
    cycle_.emplace(service_, *shared_->backend, session_, std::move(settings),
                   StatementRunner::Identity{database, ticket.process()}, [&ticket] { return ticket.cancelled(); });
    cycle_->write_ready(out_);
  }

  std::shared_ptr<Shared> shared_;
  Service& service_;
  Session& session_;
  std::string buffer_;
  size_t start_ = 0;
  MessageWriter out_;

  bool asked_for_tls_ = false;
  bool asked_for_kerberos_ = false;
  bool started_ = false;
  std::map<std::string, std::string> wishes_;  ///< Those of the start-up message.
  std::optional<ScramExchange> scram_;
  std::optional<Cancels::Ticket> ticket_;
  std::optional<QueryCycle> cycle_;
};

}  // namespace

Protocol protocol(Service& service, std::shared_ptr<LocalBackend> backend) {
  return {service.options().postgres, false,
          [shared = std::make_shared<Shared>(service, std::move(backend))](Session& session) {
            return std::make_unique<PostgresConversation>(shared, session);
          }};
}

}  // namespace synopsis::core::postgres
