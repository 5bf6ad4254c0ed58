#include "server/native/conversation.h"

#include <capnp/message.h>
#include <openssl/crypto.h>

#include "server/native/frames.h"
#include "server/native/wire.h"
#include "server/wording.h"
#include "storage/record_fields.h"
#include "storage/records.h"
#include "synopsis/text.h"

namespace synopsis::core {
namespace {

bool same_token(std::string_view given, const std::string& token) {
  return given.size() == token.size() && CRYPTO_memcmp(given.data(), token.data(), token.size()) == 0;
}

/// What a connection keeps between requests.
struct Pending {
  PageSource backup;
  std::string parts;
};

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

  Call(Service& service, Session& session, Pending& pending, wire::Request::Reader request,
       wire::Response::Builder response)
      : service_(service),
        backend_(service.backend()),
        session_(session),
        pending_(pending),
        request_(request),
        response_(response) {}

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
  Budget budget() const { return service_.budget(session_); }

  void finish_write(std::string_view verb, RollInSummary summary, bool dry_run = false) {
    if (!request_.getMarkedOptions()) word(summary, for_any_client);
    write_summary(response_.initSummary(), summary);
    if (dry_run) return;
    service_.log(session_, fmt::format("{} {}: {}, {} ({}){}", verb, shown(summary.table), counted(summary.rows, "row"),
                                       counted(summary.partitions.size(), "partition"), some_of(summary.partitions),
                                       summary.repeated ? ", a repeated batch" : ""));
  }

  void hello() {
    const std::string token = string_of(request_.getHello().getToken());
    session_.access = service_.access_for([&](const std::string& known) { return same_token(token, known); });
    if (session_.access == Access::none) {
      fail(ErrorCode::denied, "{}; set SYNOPSIS_TOKEN, or give `token`",
           token.empty() ? "this server needs a token" : "the token is wrong");
    }
    auto out = response_.initHello();
    out.setSeed(backend_.seed());
    out.setWritable(session_.access == Access::write);
    out.setMaxFrameBytes(service_.options().max_frame_bytes);
  }

  void execute() {
    const auto in = request_.getExecute();
    std::vector<Result> results;
    const auto receive = [&](Result result) {
      if (!request_.getMarkedOptions()) word(result, for_any_client);
      results.push_back(std::move(result));
    };
    std::exception_ptr failure;
    try {
      service_.execute(session_, string_of(in.getStatements()),
                       {in.getConfidence(), in.getReadOnly(), budget(), read_list(in.getParameters(), read_value)},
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

  void stage() {
    const auto in = request_.getStage();
    std::string parts = std::exchange(pending_.parts, {});
    require_write();
    if (const uint64_t most = service_.options().max_buffered_bytes; in.getTotal() > most) {
      fail(ErrorCode::over_limit,
           "the parts are {}, above the {} that the server holds for its clients; send fewer partitions at once, or "
           "raise the server's `max_buffered_mb`",
           readable_bytes(static_cast<double>(in.getTotal())), readable_bytes(static_cast<double>(most)));
    }
    if (in.getOffset() == 0) parts.clear();
    if (in.getOffset() != parts.size() || parts.size() + in.getBytes().size() > in.getTotal())
      fail(ErrorCode::bad_input, "the piece does not follow those that were staged; stage them again from the start");
    pending_.parts = std::move(parts.append(view_of(in.getBytes())));
  }

  void commit() {
    const auto in = request_.getCommit();
    std::string staged = std::exchange(pending_.parts, {});
    require_write();
    if (in.getIfExists() > wire::Request::Commit::IfExists::APPEND)
      fail(ErrorCode::bad_input, "ifExists has an unknown value");
    const CommitOptions options = {static_cast<IfExists>(in.getIfExists()), string_of(in.getBatchId()), in.getDryRun(),
                                   read_texts(in.getRemove())};
    const Delivery delivery = decode_delivery(in.getStaged() ? std::string_view(staged) : view_of(in.getParts()));
    std::string().swap(staged);
    finish_write("rolled into", backend_.commit(delivery, options), options.dry_run);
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
    pending_.backup = backend_.pages();
    continue_backup();
  }

  void continue_backup() {
    if (!pending_.backup) fail(ErrorCode::bad_input, "no backup is under way on this connection");
    const Page page = pending_.backup();
    if (page.empty()) pending_.backup = nullptr;
    write_list(response_.initPage(page.size()), page, write_page_record);
  }

  void stats() {
    std::vector<Metric> all = backend_.stats();
    for (Metric& metric : service_.metrics().report()) all.push_back(std::move(metric));
    write_list(response_.initMetrics(all.size()), all, write_metric);
  }

  Service& service_;
  Backend& backend_;
  Session& session_;
  Pending& pending_;
  wire::Request::Reader request_;
  wire::Response::Builder response_;
};

const Call::Operation* Call::operation_of(wire::Request::Reader request) {
  // In the order of the request's union.
  static constexpr std::array<Operation, 18> operations = {{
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
      {"stage", Lane::slow, &Call::stage},
  }};
  const auto index = static_cast<size_t>(request.which());
  return index < operations.size() ? &operations[index] : nullptr;
}

class NativeConversation final : public Conversation {
 public:
  NativeConversation(Service& service, Session& session) : service_(service), session_(session) {}

  void append(std::string_view bytes) override { frames_.append(bytes); }
  size_t buffered() const override { return frames_.buffered(); }
  size_t kept() const override { return pending_.parts.size(); }

  std::optional<std::string> next() override {
    service_.admit(session_);
    return frames_.next(service_.request_limit(session_));
  }

  Lane lane_of(const std::string& frame) const override {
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

  std::string respond(const std::string& frame) override {
    capnp::MallocMessageBuilder message(128);
    wire::Response::Builder response = message.initRoot<wire::Response>();
    response.setVersion(wire::CURRENT_VERSION);
    const std::optional<Error> failure = service_.attempt(session_, "invalid", [&](std::string_view& name) {
      read_frame(frame, [&](capnp::MessageReader& reader) {
        const wire::Request::Reader request = reader.getRoot<wire::Request>();
        response.setId(request.getId());
        const Call::Operation* operation = Call::operation_of(request);
        if (operation != nullptr) name = operation->name;
        Call(service_, session_, pending_, request, response).run(operation);
      });
    });
    if (failure) write_error(response.initError(), *failure);
    session_.hang_up = session_.access == Access::none;
    return to_frame(message);
  }

  std::string refuse(const Error& error) override {
    frames_ = {};
    pending_ = {};
    capnp::MallocMessageBuilder message(128);
    wire::Response::Builder response = message.initRoot<wire::Response>();
    response.setVersion(wire::CURRENT_VERSION);
    write_error(response.initError(), error);
    return to_frame(message);
  }

  std::optional<char> first_byte() const override { return '\0'; }
  std::string rest_of(std::string response) const override { return in_one_segment(response).substr(1); }

 private:
  Service& service_;
  Session& session_;
  FrameReader frames_;
  Pending pending_;
};

}  // namespace

Protocol native_protocol(Service& service) {
  return {service.options().listen, true,
          [&service](Session& session) { return std::make_unique<NativeConversation>(service, session); }};
}

}  // namespace synopsis::core
