#include "server/service.h"

#include <capnp/message.h>
#include <openssl/crypto.h>

#include "engine/base/limits.h"
#include "server/native/frames.h"
#include "server/native/wire.h"
#include "server/wording.h"
#include "storage/record_fields.h"
#include "storage/records.h"
#include "synopsis/text.h"

namespace synopsis::core {
namespace {

bool same_token(std::string_view given, const std::string& token) {
  return !token.empty() && given.size() == token.size() && CRYPTO_memcmp(given.data(), token.data(), token.size()) == 0;
}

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

}  // namespace

/// One request being answered.
class Call {
 public:
  struct Operation {
    std::string_view name;
    Lane lane;
    void (Call::*run)();
  };
  /// Null for a request that this release does not know.
  static const Operation* operation_of(wire::Request::Reader request);

  Call(Service& service, Session& session, wire::Request::Reader request, wire::Response::Builder response)
      : service_(service), backend_(*service.backend_), session_(session), request_(request), response_(response) {}

  void run(const Operation* operation) {
    const uint16_t version = request_.getVersion();
    if (version == 0 || version > wire::CURRENT_VERSION) {
      fail(version == 0 ? ErrorCode::bad_input : ErrorCode::newer_format,
           "the request has protocol version {}, and this server speaks version {}", version, wire::CURRENT_VERSION);
    }
    if (session_.access == Access::none && !request_.isHello())
      fail(ErrorCode::denied, "this server needs a token; send hello first");
    if (operation == nullptr) fail(ErrorCode::newer_format, "this server does not know the request; upgrade it");
    (this->*operation->run)();
  }

 private:
  void require_write() const {
    if (session_.access != Access::write) fail(ErrorCode::denied, "this token allows reading only");
  }
  Budget budget() const { return {service_.options_.max_query_time, service_.options_.max_query_bytes, session_.left}; }

  void finish_write(std::string_view verb, RollInSummary summary, bool dry_run = false) {
    if (!request_.getMarkedOptions()) word(summary, for_any_client);
    write_summary(response_.initSummary(), summary);
    if (dry_run) return;
    service_.log(session_, fmt::format("{} {}: {}, {} ({}){}", verb, shown(summary.table), counted(summary.rows, "row"),
                                       counted(summary.partitions.size(), "partition"), some_of(summary.partitions),
                                       summary.repeated ? ", a repeated batch" : ""));
  }

  void hello() {
    const ServerOptions& options = service_.options_;
    const std::string token = string_of(request_.getHello().getToken());
    if (!options.token.empty() || !options.read_token.empty()) {
      session_.access = same_token(token, options.token)        ? Access::write
                        : same_token(token, options.read_token) ? Access::read
                                                                : Access::none;
    }
    if (session_.access == Access::none) {
      fail(ErrorCode::denied, "{}; set SYNOPSIS_TOKEN, or give `token`",
           token.empty() ? "this server needs a token" : "the token is wrong");
    }
    auto out = response_.initHello();
    out.setSeed(backend_.seed());
    out.setWritable(session_.access == Access::write);
    out.setMaxFrameBytes(options.max_frame_bytes);
  }

  void execute() {
    const auto in = request_.getExecute();
    std::vector<Result> results;
    size_t bytes = 0;
    const auto receive = [&](Result result) {
      if (!request_.getMarkedOptions()) word(result, for_any_client);
      if (!result.message.empty() && !result.series && !result.select) service_.log(session_, worded(result.message));
      if ((bytes += weight_of(result)) > service_.options_.max_frame_bytes) {
        fail(ErrorCode::over_limit, "the results are above the server's frame limit; send fewer statements at once");
      }
      results.push_back(std::move(result));
    };
    std::exception_ptr failure;
    try {
      backend_.execute(string_of(in.getStatements()),
                       {in.getConfidence(), in.getReadOnly() || session_.access != Access::write, budget(),
                        read_list(in.getParameters(), read_value)},
                       receive);
    } catch (...) {
      failure = std::current_exception();
    }
    write_list(response_.initResults(results.size()), results, write_result);
    if (failure) std::rethrow_exception(failure);
  }

  void prepare() {
    write_description(response_.initDescription(), backend_.describe(string_of(request_.getPrepare()), budget()));
  }

  void estimate_joins() {
    const JoinEstimates estimates = backend_.estimate_joins(read_join_request(request_.getEstimateJoins()), budget());
    write_join_estimates(response_.initJoinEstimates(), estimates);
  }

  void definition() {
    const auto in = request_.getDefinition();
    if (in.getForWriting()) require_write();
    const TableOptions options = read_table_options(in);
    response_.setDefinition(data_of(encode(backend_.plan(string_of(in.getTable()), options, in.getForWriting()))));
  }

  void commit() {
    const auto in = request_.getCommit();
    require_write();
    if (in.getIfExists() > wire::Request::Commit::IfExists::APPEND)
      fail(ErrorCode::bad_input, "ifExists has an unknown value");
    const CommitOptions options = {static_cast<IfExists>(in.getIfExists()), string_of(in.getBatchId()), in.getDryRun(),
                                   read_texts(in.getRemove())};
    finish_write("rolled into", backend_.commit(decode_delivery(view_of(in.getParts())), options), options.dry_run);
  }

  void roll_out() {
    const auto in = request_.getRollOut();
    if (!in.getDryRun()) require_write();
    const std::string table = string_of(in.getTable());
    const std::vector<std::string> names =
        backend_.roll_out(table, {string_of(in.getSelector()), in.getKeepLast(), in.getDryRun()});
    write_texts(response_.initNames(names.size()), names);
    if (!in.getDryRun())
      service_.log(session_, fmt::format("rolled out of {}: {} ({})", shown(table), counted(names.size(), "partition"),
                                         some_of(names)));
  }

  void merge() {
    const auto in = request_.getMerge();
    require_write();
    finish_write("merged in",
                 backend_.merge(string_of(in.getTable()), string_of(in.getSelector()), string_of(in.getInto())));
  }

  void import_theta() {
    const auto in = request_.getImportTheta();
    require_write();
    const ImportOptions options = {string_of(in.getPartition()), string_of(in.getType()), in.getReplace()};
    finish_write("imported into", backend_.import_theta(string_of(in.getTable()), string_of(in.getColumn()),
                                                        view_of(in.getSketch()), options));
  }

  void tables() {
    const std::vector<TableInfo> all = backend_.tables();
    write_list(response_.initTables(all.size()), all, write_table);
  }

  void partitions() {
    const std::vector<PartitionInfo> all = backend_.partitions(string_of(request_.getPartitions()));
    write_list(response_.initPartitions(all.size()), all, write_partition);
  }

  void profile() {
    write_profile(response_.initProfile(), backend_.profile(read_texts(request_.getProfile()), budget()));
  }
  void export_theta() {
    response_.setSketch(data_of(backend_.export_theta(string_of(request_.getExportTheta()), budget())));
  }
  void verify() { write_verification(response_.initVerification(), backend_.verify()); }

  void start_backup() {
    session_.backup = backend_.pages();
    continue_backup();
  }

  void continue_backup() {
    if (!session_.backup) fail(ErrorCode::bad_input, "no backup is under way on this connection");
    const Page page = session_.backup();
    if (page.empty()) session_.backup = nullptr;
    write_list(response_.initPage(page.size()), page, write_page_record);
  }

  void stats() {
    std::vector<Metric> all = backend_.stats();
    for (Metric& metric : service_.metrics_.report()) all.push_back(std::move(metric));
    write_list(response_.initMetrics(all.size()), all, write_metric);
  }

  Service& service_;
  Backend& backend_;
  Session& session_;
  wire::Request::Reader request_;
  wire::Response::Builder response_;
};

const Call::Operation* Call::operation_of(wire::Request::Reader request) {
  // In the order of the request's union.
  static constexpr std::array<Operation, 17> operations = {{
      {"hello", Lane::prompt, &Call::hello},
      {"execute", Lane::query, &Call::execute},
      {"definition", Lane::slow, &Call::definition},
      {"commit", Lane::slow, &Call::commit},
      {"roll_out", Lane::slow, &Call::roll_out},
      {"merge", Lane::slow, &Call::merge},
      {"tables", Lane::query, &Call::tables},
      {"partitions", Lane::query, &Call::partitions},
      {"profile", Lane::query, &Call::profile},
      {"export_theta", Lane::query, &Call::export_theta},
      {"import_theta", Lane::slow, &Call::import_theta},
      {"verify", Lane::slow, &Call::verify},
      {"start_backup", Lane::slow, &Call::start_backup},
      {"continue_backup", Lane::slow, &Call::continue_backup},
      {"stats", Lane::slow, &Call::stats},
      {"prepare", Lane::query, &Call::prepare},
      {"estimate_joins", Lane::query, &Call::estimate_joins},
  }};
  const auto index = static_cast<size_t>(request.which());
  return index < operations.size() ? &operations[index] : nullptr;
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
  return {std::move(peer), options_.token.empty() && options_.read_token.empty() ? Access::write : Access::none};
}

uint64_t Service::frame_limit(const Session& session) const {
  return session.access == Access::none ? limits::greeting_bytes : options_.max_frame_bytes;
}

Lane Service::lane_of(const std::string& frame) {
  Lane lane = Lane::query;
  try {
    read_frame(frame, [&](capnp::MessageReader& message) {
      const wire::Request::Reader request = message.getRoot<wire::Request>();
      const Call::Operation* operation = Call::operation_of(request);
      if (operation != nullptr) lane = operation->lane;
      if (request.isExecute() && !request.getExecute().getReadOnly() &&
          writes(string_of(request.getExecute().getStatements())))
        lane = Lane::slow;
    });
  } catch (const Error&) {  // `respond` will say what is wrong.
  }
  return lane;
}

void Service::log(const Session& session, std::string_view text) {
  if (!options_.log) return;
  const std::lock_guard lock(log_mutex_);
  options_.log(session.peer + " " + printable(text.substr(0, text.find('\n'))));
}

std::string Service::respond(Session& session, const std::string& frame) {
  const auto start = std::chrono::steady_clock::now();
  capnp::MallocMessageBuilder message(128);
  wire::Response::Builder response = message.initRoot<wire::Response>();
  response.setVersion(wire::CURRENT_VERSION);
  std::string_view name = "invalid";
  std::optional<Error> failure;
  try {
    read_frame(frame, [&](capnp::MessageReader& reader) {
      const wire::Request::Reader request = reader.getRoot<wire::Request>();
      response.setId(request.getId());
      const Call::Operation* operation = Call::operation_of(request);
      if (operation != nullptr) name = operation->name;
      Call(*this, session, request, response).run(operation);
    });
  } catch (const Error& error) {
    failure = error;
  } catch (const std::bad_alloc&) {
    failure = Error(ErrorCode::over_limit, "the server ran out of memory");
  } catch (const std::exception& error) {
    log(session, error.what());
    failure = Error(ErrorCode::internal, "the server failed; its log has the cause");
  }
  if (failure) {
    write_error(response.initError(), *failure);
    log(session, fmt::format("{} failed: {}", name, failure->what()));
  }
  session.hang_up = session.access == Access::none;
  metrics_.record(name, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count(),
                  failure.has_value());
  return to_frame(message);
}

std::string Service::refuse(const Session& session, const Error& error) {
  capnp::MallocMessageBuilder message(128);
  wire::Response::Builder response = message.initRoot<wire::Response>();
  response.setVersion(wire::CURRENT_VERSION);
  write_error(response.initError(), error);
  log(session, fmt::format("refused: {}", error.what()));
  return to_frame(message);
}

}  // namespace synopsis::core
