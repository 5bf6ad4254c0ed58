#include "server/service.h"

#include "engine/base/limits.h"

namespace synopsis::core {

size_t weight_of(const Result& result) {
  size_t bytes = 128 + result.message.size();
  for (const Answer& answer : result.answers)
    bytes += 128 + 256 * answer.notes.size() + (answer.each ? answer.each->size() : 0);
  const auto text_bytes = [](const Value& value) {
    return std::holds_alternative<std::string>(value) ? std::get<std::string>(value).size() : 0;
  };
  for (const RowSet::Row& row : result.rows.rows) {
    bytes += 256 * row.notes.size();
    for (const RowSet::Cell& cell : row.cells)
      bytes += cell.exact ? 64 + text_bytes(cell.value) : 112 + 3 * text_bytes(cell.value);
  }
  for (const auto& row : result.listing.rows) {
    for (const Listing::Cell& cell : row)
      bytes += 24 + (std::holds_alternative<std::string>(cell) ? std::get<std::string>(cell).size() : 0);
  }
  return bytes;
}

Service::Service(std::shared_ptr<Backend> backend, ServerOptions options)
    : backend_(std::move(backend)), options_(std::move(options)) {
  if (!options_.token.empty() && options_.token == options_.read_token)
    fail(ErrorCode::bad_input, "the read-only token must differ from the read-write one");
  if (std::max(options_.token.size(), options_.read_token.size()) > limits::greeting_bytes / 2) {
    fail(ErrorCode::over_limit, "a token may be at most {} bytes long", limits::greeting_bytes / 2);
  }
}

Session Service::open_session(std::string peer) const {
  return {std::move(peer), needs_token() ? Access::none : Access::write};
}

void Service::admit(const Session& session) const {
  if (!session.admitted)
    fail(ErrorCode::busy, "the server is at its limit of {} connections; try again", metrics_.most_connections.load());
}

Access Service::access_for(const std::function<bool(const std::string&)>& shows) const {
  if (!needs_token() || (!options_.token.empty() && shows(options_.token))) return Access::write;
  return !options_.read_token.empty() && shows(options_.read_token) ? Access::read : Access::none;
}

uint64_t Service::request_limit(const Session& session) const {
  return session.access == Access::none ? limits::greeting_bytes : options_.max_frame_bytes;
}

Budget Service::budget(const Session& session, std::function<bool()> cancelled) const {
  return {options_.max_query_time, options_.max_query_bytes, [&left = session.left, cancelled = std::move(cancelled)] {
            return (left && left()) || (cancelled && cancelled());
          }};
}

void Service::execute(const Session& session, std::string_view statements, Execution execution,
                      const std::function<void(Result)>& receive) {
  execution.read_only |= session.access != Access::write;
  size_t bytes = 0;
  backend_->execute(statements, std::move(execution), [&](Result result) {
    if (!result.message.empty() && !result.series && !result.select) log(session, worded(result.message));
    if ((bytes += weight_of(result)) > options_.max_frame_bytes)
      fail(ErrorCode::over_limit, "the results are above the server's frame limit; send fewer statements at once");
    receive(std::move(result));
  });
}

std::optional<Error> Service::attempt(const Session& session, std::string_view operation,
                                      const std::function<void(std::string_view&)>& work) {
  const auto start = std::chrono::steady_clock::now();
  std::optional<Error> failure;
  try {
    work(operation);
  } catch (const Error& error) {
    failure = error;
  } catch (const std::bad_alloc&) {
    failure = Error(ErrorCode::over_limit, "the server ran out of memory");
  } catch (const std::exception& error) {
    log(session, error.what());
    failure = Error(ErrorCode::internal, "the server failed; its log has the cause");
  }
  if (failure) log(session, fmt::format("{} failed: {}", operation, failure->what()));
  metrics_.record(operation, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count(),
                  failure.has_value());
  return failure;
}

void Service::log(const Session& session, std::string_view text) {
  if (!options_.log) return;
  const std::lock_guard lock(log_mutex_);
  options_.log(session.peer + " " + printable(text.substr(0, text.find('\n'))));
}

}  // namespace synopsis::core
