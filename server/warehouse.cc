#include "synopsis/warehouse.h"

#include <filesystem>

#include "engine/base/forks.h"
#include "engine/builder/build.h"
#include "query/local_backend.h"
#include "server/client/exchange.h"
#include "server/client/remote_backend.h"
#include "server/wording.h"
#include "storage/salvage.h"

namespace synopsis {
namespace {

using core::fail;
using core::fail_at;

/// The standard library's failures, which can come from deep down, become ours here.
template <typename Work>
auto guarded(Work work) {
  try {
    return work();
  } catch (const std::filesystem::filesystem_error& error) {
    fail_at({printable(error.path1().string())}, ErrorCode::io, "{}", error.code().message());
  }
}

core::Execution execution_of(const QueryOptions& options, bool read_only) {
  return {options.confidence, read_only, {{}, 0, options.cancelled}, options.parameters};
}

core::StoreOptions store_options(const OpenOptions& options, std::optional<uint32_t> seed) {
  return {options.read_only, options.wait, seed, options.cancelled, options.interrupted};
}

/// Such as localhost:7433.
bool looks_like_address(std::string_view location) {
  const size_t colon = location.rfind(':');
  return colon != std::string_view::npos && colon + 1 < location.size() &&
         location.find('/') == std::string_view::npos &&
         location.find_first_not_of("0123456789", colon + 1) == std::string_view::npos;
}

std::shared_ptr<core::Backend> open_backend(const std::string& location, const OpenOptions& options,
                                            std::optional<uint32_t> seed) {
  if (core::is_remote(location)) {
    auto remote = core::connect_backend(location, options);
    if (seed && *seed != remote->seed())
      fail(ErrorCode::conflict, "the served warehouse has seed {}, and a seed cannot be changed to {}", remote->seed(),
           *seed);
    return remote;
  }
  if (location.find("://") != std::string::npos) {
    fail(ErrorCode::bad_input, "{} is not a location; give a directory, tcp://host:port or tls://host:port",
         core::shown(core::without_credentials(location)));
  }
  if (std::error_code unreadable; looks_like_address(location) && !std::filesystem::exists(location, unreadable)) {
    fail(ErrorCode::bad_input, "{0} looks like a server's address; write tcp://{1}, or ./{1} for a directory",
         core::shown(location), printable(location));
  }
  return guarded([&] {
    return std::make_shared<core::LocalBackend>(location, store_options(options, seed), options.cache_bytes);
  });
}

}  // namespace

struct Warehouse::Handle {
  Handle(const std::string& where, OpenOptions chosen, std::optional<uint32_t> seed)
      : options(std::move(chosen)), backend(open_backend(where, options, seed)) {
    std::error_code gone;
    location = core::is_remote(where) ? where : std::filesystem::canonical(where, gone).string();
  }
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle() { replace(nullptr); }

  /// Null if it is closed.
  std::shared_ptr<core::Backend> current() {
    {
      const auto lock = core::lock_against_forks();
      if (!backend || !process.inherited()) return backend;
    }
    if (!options.read_only && !core::is_remote(location)) {
      fail_at({printable(location)}, ErrorCode::denied,
              "this writable handle was inherited through fork, and belongs to the parent process; serve the "
              "warehouse and open its address, or have the workers build parts for the parent to commit");
    }
    std::shared_ptr<core::Backend> own = open_backend(location, options, std::nullopt);
    replace(own);
    return own;
  }

  void replace(std::shared_ptr<core::Backend> other) {
    auto lock = core::lock_against_forks();
    if (backend) backend.swap(other);
    const bool inherited = std::exchange(process, {}).inherited();
    lock.unlock();
    if (inherited) core::leave_alone(std::move(other));
  }

  const OpenOptions options;
  std::string location;
  std::shared_ptr<core::Backend> backend;
  core::Process process;
};

Warehouse::Warehouse(std::shared_ptr<Handle> handle) : handle_(std::move(handle)) {}
Warehouse::Warehouse(Warehouse&&) noexcept = default;
Warehouse& Warehouse::operator=(Warehouse&&) noexcept = default;
Warehouse::~Warehouse() = default;

Warehouse Warehouse::open(const std::string& location, const OpenOptions& options) {
  return Warehouse(std::make_shared<Handle>(location, options, std::nullopt));
}

Warehouse Warehouse::create(const std::string& location, uint32_t seed, const OpenOptions& options) {
  return Warehouse(std::make_shared<Handle>(location, options, seed));
}

void Warehouse::restore(const std::string& backup, const std::string& directory, const OpenOptions& options) {
  OpenOptions reading = options;
  reading.read_only = true;
  open(backup, reading).backup(directory);
}

Salvage Warehouse::salvage(const std::string& damaged, const std::string& directory, const OpenOptions& options) {
  if (core::is_remote(damaged))
    fail(ErrorCode::bad_input, "only a directory can be salvaged; stop the server, and name its directory");
  return guarded([&] { return core::salvage(damaged, directory, store_options(options, std::nullopt)); });
}

std::shared_ptr<core::Backend> Warehouse::backend() const {
  if (auto current = handle_ ? handle_->current() : nullptr) return current;
  fail(ErrorCode::bad_input, "the warehouse is closed");
}

const Wording& Warehouse::wording() const { return handle_->options.wording; }

RollInSummary Warehouse::worded(RollInSummary summary) const {
  core::word(summary, handle_->options.wording);
  return summary;
}

void Warehouse::close() {
  if (handle_) handle_->replace(nullptr);
}

RollInSummary Warehouse::roll_in(const std::string& table, const Source& source, const RollInOptions& options) {
  const std::shared_ptr<core::Backend> target = backend();
  const core::BuildPlan plan = target->plan(table, options.table, !options.commit.dry_run);
  return worded(
      target->commit(core::build(plan, source, options.build, !options.commit.batch_id.empty()), options.commit));
}

Definition Warehouse::definition(const std::string& table, const TableOptions& options) const {
  return Definition(std::make_shared<core::BuildPlan>(backend()->plan(table, options, false)));
}

RollInSummary Warehouse::commit(const Parts& parts, const CommitOptions& options) {
  return worded(backend()->commit(*parts.delivery_, options));
}

Result Warehouse::only_result(std::string_view text, const QueryOptions& options, std::string_view call) const {
  std::vector<Result> results;
  backend()->execute(text, execution_of(options, true), [&](Result result) { results.push_back(std::move(result)); });
  const bool suits = results.size() == 1 && (call == "select" ? !results[0].rows.columns.empty()
                                                              : !results[0].series && results[0].answers.size() == 1);
  if (!suits)
    fail(ErrorCode::bad_input, "{} takes one {}; use execute for anything else", call,
         call == "select" ? "query" : "statement with one answer");
  core::word(results[0], handle_->options.wording);
  return std::move(results[0]);
}

Answer Warehouse::query(std::string_view text, const QueryOptions& options) const {
  return std::move(only_result(text, options, "query").answers[0]);
}

RowSet Warehouse::select(std::string_view text, const QueryOptions& options) const {
  return only_result(text, options, "select").rows;
}

Prepared Warehouse::prepare(std::string_view statement) {
  Prepared prepared;
  prepared.description_ = backend()->describe(statement, {});
  prepared.handle_ = handle_;
  prepared.text_ = statement;
  return prepared;
}

Result Prepared::execute(std::vector<Value> parameters, QueryOptions options) const {
  if (parameters.size() != description_.parameters.size()) {
    fail(ErrorCode::bad_input, "the statement takes {}, not {}",
         core::counted(description_.parameters.size(), "parameter"), parameters.size());
  }
  options.parameters = std::move(parameters);
  return std::move(Warehouse(handle_.lock()).execute(text_, options).at(0));
}

std::vector<Result> Warehouse::execute(std::string_view statements, const QueryOptions& options) {
  std::vector<Result> results;
  execute(statements, options, [&](Result result) { results.push_back(std::move(result)); });
  return results;
}

void Warehouse::execute(std::string_view statements, const QueryOptions& options,
                        const std::function<void(Result)>& receive) {
  backend()->execute(statements, execution_of(options, false), [&](Result result) {
    core::word(result, handle_->options.wording);
    receive(std::move(result));
  });
}

JoinEstimates Warehouse::estimate_joins(const JoinRequest& request, const std::function<bool()>& cancelled) const {
  return backend()->estimate_joins(request, {{}, 0, cancelled});
}

std::vector<std::string> Warehouse::roll_out(const std::string& table, const RollOutOptions& options) {
  return backend()->roll_out(table, options);
}

RollInSummary Warehouse::merge(const std::string& table, const std::string& selector, const std::string& into) {
  return worded(backend()->merge(table, selector, into));
}

std::vector<TableInfo> Warehouse::tables() const { return backend()->tables(); }

std::vector<PartitionInfo> Warehouse::partitions(const std::string& table) const {
  return backend()->partitions(table);
}

Profile Warehouse::profile(const std::vector<std::string>& tables) const { return backend()->profile(tables, {}); }

std::string Warehouse::export_theta(std::string_view expression) const {
  return backend()->export_theta(expression, {});
}

RollInSummary Warehouse::import_theta(const std::string& table, const std::string& column, std::string_view sketch,
                                      const ImportOptions& options) {
  return worded(backend()->import_theta(table, column, sketch, options));
}

Verification Warehouse::verify() const { return backend()->verify(); }

void Warehouse::backup(const std::string& directory) const {
  const std::shared_ptr<core::Backend> source = backend();
  guarded([&] { core::write_warehouse(directory, source->pages(), handle_->options.interrupted); });
}

std::vector<Metric> Warehouse::stats() const { return backend()->stats(); }

std::string_view version() { return SYNOPSIS_VERSION; }

}  // namespace synopsis
