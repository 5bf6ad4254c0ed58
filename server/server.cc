#include "synopsis/server.h"

#include "query/local_backend.h"
#include "server/listener.h"
#include "server/native/conversation.h"
#include "server/postgres/conversation.h"

namespace synopsis {
namespace {

std::vector<core::Protocol> protocols_of(core::Service& service, std::shared_ptr<core::LocalBackend> backend) {
  std::vector<core::Protocol> protocols = {core::native_protocol(service)};
  if (!service.options().postgres.empty()) protocols.push_back(core::postgres::protocol(service, std::move(backend)));
  return protocols;
}

}  // namespace

struct Server::State {
  State(std::shared_ptr<core::LocalBackend> local, const ServerOptions& options)
      : backend(std::move(local)), service(backend, options), listener(service, protocols_of(service, backend)) {
    backend->store().announce(address());
  }
  State(const State&) = delete;
  State& operator=(const State&) = delete;
  ~State() { backend->store().announce(""); }

  std::string address() const { return (service.needs_tls() ? "tls://" : "tcp://") + listener.address(0); }

  core::Process process;
  std::shared_ptr<core::LocalBackend> backend;
  core::Service service;
  core::Listener listener;
};

Server::Server(const Warehouse& warehouse, const ServerOptions& options) {
  auto local = std::dynamic_pointer_cast<core::LocalBackend>(warehouse.backend());
  if (!local) core::fail(ErrorCode::bad_input, "only a directory can be served, not another server");
  state_ = std::make_unique<State>(std::move(local), options);
  address_ = state_->address();
  if (!options.postgres.empty()) postgres_address_ = "postgresql://" + state_->listener.address(1);
}

Server::~Server() { stop(); }

void Server::stop() {
  if (state_ && state_->process.inherited()) core::leave_alone(std::move(state_));
  state_.reset();
}

}  // namespace synopsis
