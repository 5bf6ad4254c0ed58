#include "synopsis/server.h"

#include "query/local_backend.h"
#include "server/listener.h"

namespace synopsis {

struct Server::State {
  State(std::shared_ptr<core::LocalBackend> local, const ServerOptions& options)
      : backend(std::move(local)), service(backend, options), listener(service) {
    backend->store().announce(listener.address());
  }
  State(const State&) = delete;
  State& operator=(const State&) = delete;
  ~State() { backend->store().announce(""); }

  core::Process process;
  std::shared_ptr<core::LocalBackend> backend;
  core::Service service;
  core::Listener listener;
};

Server::Server(const Warehouse& warehouse, const ServerOptions& options) {
  auto local = std::dynamic_pointer_cast<core::LocalBackend>(warehouse.backend());
  if (!local) core::fail(ErrorCode::bad_input, "only a directory can be served, not another server");
  state_ = std::make_unique<State>(std::move(local), options);
  address_ = state_->listener.address();
}

Server::~Server() { stop(); }

void Server::stop() {
  if (state_ && state_->process.inherited()) core::leave_alone(std::move(state_));
  state_.reset();
}

}  // namespace synopsis
