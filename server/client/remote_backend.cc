#include "server/client/remote_backend.h"

#include <atomic>
#include <mutex>

#include "server/client/exchange.h"
#include "server/native/wire.h"
#include "storage/record_fields.h"
#include "storage/records.h"

namespace synopsis::core {
namespace {

using Request = wire::Request::Builder;
using Response = wire::Response::Reader;
using Fill = FillRequest;

/// A server that has a write gets this long to answer after an interrupt, so that the outcome is seldom unknown.
constexpr auto grace_time = std::chrono::seconds(2);

/// A field of a message holds less than 512 MiB.
constexpr uint64_t most_unstaged_bytes = uint64_t{500} << 20;
constexpr uint64_t most_staged_at_once = uint64_t{16} << 20;

class RemoteBackend final : public Backend {
 public:
  RemoteBackend(std::string_view location, OpenOptions options)
      : address_(Address::parse(location.substr(6))), options_(std::move(options)) {
    const char* const token = std::getenv("SYNOPSIS_TOKEN");  // NOLINT(concurrency-mt-unsafe)
    if (options_.token.empty() && token != nullptr) options_.token = token;
    if (location.starts_with("tls://") || !options_.tls_ca.empty()) tls_ = make_client_tls(options_.tls_ca);
    give_back(take());
  }

  void execute(std::string_view statements, Execution execution, const std::function<void(Result)>& receive) override {
    const bool read_only = execution.read_only || options_.read_only;
    const Fill fill = [&](Request request) {
      auto out = request.initExecute();
      out.setStatements(text_of(std::string(statements)));
      out.setConfidence(execution.confidence);
      out.setReadOnly(read_only);
      write_list(out.initParameters(execution.parameters.size()), execution.parameters, write_value);
    };
    const std::string frame = exchange(
        fill, [&] { return !read_only && writes(statements); }, execution.budget);
    read_response(frame, wire::Response::RESULTS, [&](Response response) {
      for (const auto result : response.getResults()) receive(read_result(result));
    });
  }

  Description describe(std::string_view statement, Budget /*budget*/) override {
    return call([&](Request request) { request.setPrepare(text_of(std::string(statement))); },
                wire::Response::DESCRIPTION,
                [](Response response) { return read_description(response.getDescription()); });
  }

  JoinEstimates estimate_joins(const JoinRequest& asked, Budget budget) override {
    const Fill fill = [&](Request request) { write_join_request(request.initEstimateJoins(), asked); };
    JoinEstimates estimates;
    read_response(exchange(
                      fill, [] { return false; }, budget),
                  wire::Response::JOIN_ESTIMATES,
                  [&](Response response) { estimates = read_join_estimates(response.getJoinEstimates(), asked); });
    return estimates;
  }

  BuildPlan plan(const std::string& table, const TableOptions& options, bool for_writing) override {
    if (for_writing) require_writable();
    const Fill fill = [&](Request request) {
      auto out = request.initDefinition();
      out.setTable(text_of(table));
      write_table_options(out, options);
      out.setForWriting(for_writing);
    };
    return call(fill, wire::Response::DEFINITION,
                [](Response response) { return decode_plan(view_of(response.getDefinition())); });
  }

  RollInSummary commit(const Delivery& delivery, const CommitOptions& options) override {
    if (!options.dry_run) require_writable();
    const std::string parts = encode(delivery);
    const bool staged = parts.size() > std::min<uint64_t>(frame_limit_ - frame_limit_ / 64, most_unstaged_bytes);
    const Fill fill = [&](Request request) {
      auto out = request.initCommit();
      staged ? out.setStaged(true) : out.setParts(data_of(parts));
      out.setIfExists(static_cast<wire::Request::Commit::IfExists>(options.if_exists));
      out.setBatchId(text_of(options.batch_id));
      write_texts(out.initRemove(options.remove.size()), options.remove);
      out.setDryRun(options.dry_run);
    };
    RollInSummary summary;
    read_response(exchange(
                      fill, [&] { return !options.dry_run; }, {}, staged ? stage(parts) : nullptr),
                  wire::Response::SUMMARY, [&](Response response) { summary = read_summary(response.getSummary()); });
    return summary;
  }

  std::vector<std::string> roll_out(const std::string& table, const RollOutOptions& options) override {
    const Fill fill = [&](Request request) {
      auto out = request.initRollOut();
      out.setTable(text_of(table));
      out.setSelector(text_of(options.selector));
      out.setKeepLast(options.keep_last);
      out.setDryRun(options.dry_run);
    };
    return call(
        fill, wire::Response::NAMES, [](Response response) { return read_texts(response.getNames()); },
        !options.dry_run);
  }

  RollInSummary merge(const std::string& table, const std::string& selector, const std::string& into) override {
    return write(true, [&](Request request) {
      auto out = request.initMerge();
      out.setTable(text_of(table));
      out.setSelector(text_of(selector));
      out.setInto(text_of(into));
    });
  }

  RollInSummary import_theta(const std::string& table, const std::string& column, std::string_view sketch,
                             const ImportOptions& options) override {
    return write(true, [&](Request request) {
      auto out = request.initImportTheta();
      out.setTable(text_of(table));
      out.setColumn(text_of(column));
      out.setPartition(text_of(options.partition));
      out.setSketch(data_of(sketch));
      out.setType(text_of(options.type));
      out.setReplace(options.replace);
    });
  }

  std::vector<TableInfo> tables() override {
    return call([](Request request) { request.setTables(); }, wire::Response::TABLES,
                [](Response response) { return read_list(response.getTables(), read_table); });
  }

  std::vector<PartitionInfo> partitions(const std::string& table) override {
    return call([&](Request request) { request.setPartitions(text_of(table)); }, wire::Response::PARTITIONS,
                [](Response response) { return read_list(response.getPartitions(), read_partition); });
  }

  Profile profile(const std::vector<std::string>& tables, Budget /*budget*/) override {
    return call([&](Request request) { write_texts(request.initProfile(tables.size()), tables); },
                wire::Response::PROFILE, [](Response response) { return read_profile(response.getProfile()); });
  }

  std::string export_theta(std::string_view expression, Budget /*budget*/) override {
    return call([&](Request request) { request.setExportTheta(text_of(std::string(expression))); },
                wire::Response::SKETCH, [](Response response) { return std::string(view_of(response.getSketch())); });
  }

  uint32_t seed() override { return seed_; }

  Verification verify() override {
    return call([](Request request) { request.setVerify(); }, wire::Response::VERIFICATION,
                [](Response response) { return read_verification(response.getVerification()); });
  }

  std::vector<Metric> stats() override {
    return call([](Request request) { request.setStats(); }, wire::Response::METRICS,
                [](Response response) { return read_list(response.getMetrics(), read_metric); });
  }

  // The snapshot belongs to the connection, so the pages keep one to themselves.
  PageSource pages() override {
    return [this, channel = std::shared_ptr<Channel>(take()), started = false]() mutable {
      const uint64_t id = ++last_id_;
      channel->send(request_frame(id, [&](Request request) {
        std::exchange(started, true) ? request.setContinueBackup() : request.setStartBackup();
      }));
      Page page;
      read_response(receive_for(id, *channel, Budget({}, 0, options_.interrupted)), wire::Response::PAGE,
                    [&](Response response) { page = read_list(response.getPage(), read_page_record); });
      return page;
    };
  }

 private:
  void require_writable() const {
    if (options_.read_only) fail(ErrorCode::denied, "the warehouse is open for reading only");
  }

  std::unique_ptr<Channel> take() {
    {
      const std::lock_guard lock(mutex_);
      for (; !idle_.empty(); idle_.pop_back()) {
        if (idle_.back()->closed()) continue;
        std::unique_ptr<Channel> channel = std::move(idle_.back());
        idle_.pop_back();
        return channel;
      }
    }
    const std::chrono::milliseconds timeout =
        std::max<std::chrono::milliseconds>(options_.wait, std::chrono::seconds(2));
    try {
      const Budget budget(timeout, 0, options_.interrupted);
      auto channel = std::make_unique<Channel>(address_, tls_.get(), budget);
      const Greeting greeting = greet(*channel, ++last_id_, options_.token, budget);
      seed_ = greeting.seed;
      frame_limit_ = greeting.frame_limit;
      return channel;
    } catch (const Error& error) {
      if (error.code() == ErrorCode::over_limit)
        fail_at({printable(address_.text())}, ErrorCode::io, "no synopsis server answered in time");
      // A server that speaks TLS drops a plain greeting. Only a failure to connect has no place.
      const bool hung_up = !tls_ && error.code() == ErrorCode::io && !error.place().name.empty();
      throw hung_up ? with_hint(error, "if it speaks TLS, use tls://") : error;
    }
  }

  void give_back(std::unique_ptr<Channel> channel) {
    const std::lock_guard lock(mutex_);
    idle_.push_back(std::move(channel));
  }

  /// Returns the connection that holds them.
  std::unique_ptr<Channel> stage(std::string_view parts) {
    const size_t piece_bytes = std::min<uint64_t>(frame_limit_ / 2, most_staged_at_once);
    const Budget budget({}, 0, options_.interrupted);
    std::unique_ptr<Channel> channel = take();
    try {
      for (size_t offset = 0; offset < parts.size(); offset += piece_bytes) {
        budget.check();
        const uint64_t id = ++last_id_;
        channel->send(request_frame(id, [&](Request request) {
          auto out = request.initStage();
          out.setOffset(offset);
          out.setTotal(parts.size());
          out.setBytes(data_of(parts.substr(offset, piece_bytes)));
        }));
        read_response(receive_for(id, *channel, budget), wire::Response::NONE, [](Response) {});
      }
    } catch (const Error& error) {
      throw error.code() == ErrorCode::over_limit ? error : with_hint(error, "nothing was written");
    }
    return channel;
  }

  std::string exchange(const Fill& fill, const std::function<bool()>& changes, const Budget& budget = {},
                       std::unique_ptr<Channel> channel = nullptr) {
    const uint64_t id = ++last_id_;
    const std::string request = request_frame(id, fill);
    if (request.size() > frame_limit_) {
      fail(ErrorCode::over_limit,
           "the request is {}, above the server's frame limit of {}; send less at once, or raise the "
           "server's `max_frame_mb`",
           readable_bytes(static_cast<double>(request.size())), readable_bytes(static_cast<double>(frame_limit_)));
    }
    if (!channel) channel = take();
    const auto interrupted = [&] { return budget.cancelled() || (options_.interrupted && options_.interrupted()); };
    if (interrupted()) fail(ErrorCode::cancelled, "interrupted, and nothing was sent to the server");
    channel->send(request);
    std::optional<std::chrono::steady_clock::time_point> deadline;
    const auto given_up = [&] {
      const auto now = std::chrono::steady_clock::now();
      if (!deadline && interrupted()) deadline = changes() ? now + grace_time : now;
      return deadline && now >= *deadline;
    };
    try {
      std::string response = receive_for(id, *channel, Budget({}, 0, given_up));
      give_back(std::move(channel));
      return response;
    } catch (const Error& error) {
      if (changes()) throw unknown_outcome(error);
      throw;
    }
  }

  template <typename Extract>
  std::invoke_result_t<Extract, Response> call(const Fill& fill, wire::Response::Which expected, Extract extract,
                                               bool changes = false) {
    if (changes) require_writable();
    std::invoke_result_t<Extract, Response> value;
    read_response(exchange(fill, [&] { return changes; }), expected,
                  [&](Response response) { value = extract(response); });
    return value;
  }

  RollInSummary write(bool changes, const Fill& fill) {
    return call(
        fill, wire::Response::SUMMARY, [](Response response) { return read_summary(response.getSummary()); }, changes);
  }

  Address address_;
  OpenOptions options_;
  std::shared_ptr<SSL_CTX> tls_;
  std::atomic<uint64_t> last_id_ = 0;
  std::atomic<uint32_t> seed_ = 0;
  std::atomic<uint64_t> frame_limit_ = 0;
  std::mutex mutex_;
  std::vector<std::unique_ptr<Channel>> idle_;
};

}  // namespace

std::shared_ptr<Backend> connect_backend(std::string_view location, const OpenOptions& options) {
  return std::make_shared<RemoteBackend>(location, options);
}

}  // namespace synopsis::core
