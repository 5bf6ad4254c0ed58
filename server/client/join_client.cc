#include "server/client/exchange.h"
#include "server/native/wire_joins.h"

namespace synopsis {
namespace {

/// Far more than the estimates of any request take.
constexpr uint64_t most_response_bytes = uint64_t{8} << 20;

}  // namespace

struct JoinClient::State {
  core::Address address;
  std::string token;
  std::shared_ptr<SSL_CTX> tls;
  std::unique_ptr<core::Channel> idle{};
  uint64_t last_id = 0;

  std::unique_ptr<core::Channel> take(const core::Budget& budget) {
    if (std::unique_ptr<core::Channel> kept = std::move(idle); kept && !kept->closed()) return kept;
    auto channel = std::make_unique<core::Channel>(address, tls.get(), budget, most_response_bytes);
    core::greet(*channel, ++last_id, token, budget);
    return channel;
  }

  std::string exchange(const JoinRequest& request, const core::Budget& budget) {
    std::unique_ptr<core::Channel> channel = take(budget);
    const auto fill = [&](wire::Request::Builder out) { core::write_join_request(out.initEstimateJoins(), request); };
    channel->send(core::request_frame(++last_id, fill), budget);
    std::string frame = core::receive_for(last_id, *channel, budget);
    idle = std::move(channel);
    return frame;
  }
};

JoinClient::JoinClient(const std::string& address, std::string token, const std::string& tls_ca) {
  if (!core::is_remote(address))
    core::fail(ErrorCode::bad_input, "{} is not a server's address; write tcp://host:port or tls://host:port",
               core::shown(address));
  const bool tls = address.starts_with("tls://") || !tls_ca.empty();
  state_ = std::make_unique<State>(State{core::Address::parse(std::string_view(address).substr(6)), std::move(token),
                                         tls ? core::make_client_tls(tls_ca) : nullptr});
}

JoinClient::JoinClient(JoinClient&&) noexcept = default;
JoinClient& JoinClient::operator=(JoinClient&&) noexcept = default;
JoinClient::~JoinClient() = default;

JoinEstimates JoinClient::estimate(const JoinRequest& request, std::chrono::milliseconds timeout,
                                   const std::function<bool()>& cancelled) {
  const core::Budget budget(std::max(timeout, std::chrono::milliseconds(1)), 0, cancelled);
  std::string frame;
  try {
    frame = state_->exchange(request, budget);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::over_limit && error.code() != ErrorCode::bad_input) throw;
    if (budget.time_left().count() > 0) throw core::ErrorText::of(error).with_code(ErrorCode::io);
    core::fail_at({printable(state_->address.text())}, ErrorCode::io, "no answer came within {} ms", timeout.count());
  }
  JoinEstimates estimates;
  core::read_response(frame, wire::Response::JOIN_ESTIMATES, [&](wire::Response::Reader response) {
    estimates = core::read_join_estimates(response.getJoinEstimates(), request);
  });
  return estimates;
}

}  // namespace synopsis
