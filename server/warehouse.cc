#include "synopsis/warehouse.h"

#include <filesystem>

#include "engine/builder/build.h"
#include "query/local_backend.h"
#include "server/remote_backend.h"
#include "server/wording.h"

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
         core::shown(location));
  }
  if (std::error_code unreadable; looks_like_address(location) && !std::filesystem::exists(location, unreadable)) {
    fail(ErrorCode::bad_input, "{0} looks like a server's address; write tcp://{1}, or ./{1} for a directory",
         core::shown(location), printable(location));
  }
  return guarded([&] {
    return std::make_shared<core::LocalBackend>(
        location, core::StoreOptions{options.read_only, options.wait, seed, options.cancelled}, options.cache_bytes);
  });
}

}  // namespace

struct Warehouse::Handle {
  std::mutex mutex;
  std::shared_ptr<core::Backend> backend;
  Wording wording;
};

Warehouse::Warehouse(std::shared_ptr<core::Backend> backend, Wording wording) : handle_(std::make_shared<Handle>()) {
  handle_->backend = std::move(backend);
  handle_->wording = std::move(wording);
}
Warehouse::Warehouse(std::shared_ptr<Handle> handle) : handle_(std::move(handle)) {}
Warehouse::Warehouse(Warehouse&&) noexcept = default;
Warehouse& Warehouse::operator=(Warehouse&&) noexcept = default;
Warehouse::~Warehouse() = default;

Warehouse Warehouse::open(const std::string& location, const OpenOptions& options) {
  return {open_backend(location, options, std::nullopt), options.wording};
}

Warehouse Warehouse::create(const std::string& location, uint32_t seed, const OpenOptions& options) {
  return {open_backend(location, options, seed), options.wording};
}

void Warehouse::restore(const std::string& backup, const std::string& directory, const OpenOptions& options) {
  OpenOptions reading = options;
  reading.read_only = true;
  open(backup, reading).backup(directory);
}

std::shared_ptr<core::Backend> Warehouse::backend() const {
  if (handle_) {
    const std::lock_guard lock(handle_->mutex);
    if (handle_->backend) return handle_->backend;
  }
  fail(ErrorCode::bad_input, "the warehouse is closed");
}

RollInSummary Warehouse::worded(RollInSummary summary) const {
  core::word(summary, handle_->wording);
  return summary;
}

void Warehouse::close() {
  if (!handle_) return;
  std::shared_ptr<core::Backend> last;  // Let go of after the lock.
  const std::lock_guard lock(handle_->mutex);
  last.swap(handle_->backend);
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
  core::word(results[0], handle_->wording);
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
    core::word(result, handle_->wording);
    receive(std::move(result));
  });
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
  guarded([&] { core::write_warehouse(directory, source->pages()); });
}

std::vector<Metric> Warehouse::stats() const { return backend()->stats(); }

std::string_view version() { return SYNOPSIS_VERSION; }

}  // namespace synopsis
