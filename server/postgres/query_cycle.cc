#include "server/postgres/query_cycle.h"

#include "server/postgres/row_messages.h"
#include "server/postgres/types.h"

namespace synopsis::core::postgres {
namespace {

using Kind = Statement::Kind;

/// What a statement or a portal takes besides its texts. A parsed catalog query takes a multiple of its text.
constexpr size_t entry_bytes = 512;
constexpr size_t parsed_bytes_per_byte = 64;

bool any_writes(std::string_view query) {
  Tokens in(query);
  while (!in.at_end()) {
    if (writes(next_statement(in))) return true;
  }
  return false;
}

std::vector<bool> read_formats(Fields& in) {
  std::vector<bool> binary;
  for (auto count = in.number<uint16_t>(); count > 0; --count) {
    const auto format = in.number<uint16_t>();
    if (format > 1) fail(Topic::protocol, ErrorCode::bad_input, "there is no format {}", format);
    binary.push_back(format == 1);
  }
  return binary;
}

/// Whether a Describe or a Close is for a statement, and not for a portal.
bool names_statement(Fields& in) {
  const char kind = in.bytes(1)[0];
  if (kind != 'S' && kind != 'P') fail(Topic::protocol, ErrorCode::bad_input, "expected a statement or a portal");
  return kind == 'S';
}

}  // namespace

Message take_message(std::string_view& messages) {
  const size_t size = *message_size(messages, false, UINT64_MAX);
  const Message message = {messages[0], messages.substr(5, size - 5)};
  messages.remove_prefix(size);
  return message;
}

QueryCycle::QueryCycle(Service& service, LocalBackend& backend, Session& session, SessionSettings settings,
                       StatementRunner::Identity identity, std::function<bool()> cancelled)
    : service_(service),
      session_(session),
      state_(std::move(settings), [this](const std::optional<std::string>& name) { deallocate(name); }),
      runner_(service, backend, session, state_, std::move(identity), std::move(cancelled)) {}

Lane QueryCycle::lane_of(std::string_view messages) const {
  const auto is_write = [](const Prepared& prepared) { return prepared.statement.kind == Kind::write; };
  try {
    while (!messages.empty()) {
      const Message message = take_message(messages);
      Fields in(message.body);
      if (message.type == 'P' || message.type == 'B') in.text();
      if ((message.type == 'Q' || message.type == 'P') && any_writes(in.text())) return Lane::slow;
      const auto statement = message.type == 'B' ? statements_.find(in.text()) : statements_.end();
      const auto portal = message.type == 'E' ? portals_.find(in.text()) : portals_.end();
      if ((statement != statements_.end() && is_write(*statement->second)) ||
          (portal != portals_.end() && is_write(*portal->second.prepared)))
        return Lane::slow;
    }
  } catch (const Error&) {  // `respond` will say what is wrong.
  }
  return Lane::query;
}

void QueryCycle::write_ready(MessageWriter& out) {
  if (state_.status() == SessionState::Status::idle) drop_portals();
  if (std::exchange(reported_version_, state_.settings.version()) != state_.settings.version()) {
    for (const auto& [name, value] : state_.settings.reported()) {
      const auto [place, added] = reported_.try_emplace(name, value);
      if (added || std::exchange(place->second, value) != value) out.begin('S').text(name).text(value);
    }
  }
  const auto status = static_cast<char>(state_.status());
  out.begin('Z').bytes({&status, 1});
}

bool QueryCycle::attempt(std::string_view operation, MessageWriter& out, const std::function<void()>& work) {
  const size_t before = out.size();
  const std::optional<Error> failure = service_.attempt(session_, operation, [&](std::string_view&) {
    work();
    if (out.size() > service_.options().max_frame_bytes)
      fail(ErrorCode::over_limit, "the results are above the server's frame limit; send fewer statements at once");
  });
  if (failure) {
    out.truncate(before);
    write_error(
        out, *failure, false,
        position_of(*failure, current_ ? current_->query : query_, current_ ? current_->start : statement_start_));
    state_.note_failure();
  }
  current_.reset();
  query_ = {};
  return !failure;
}

void QueryCycle::simple_query(std::string_view query, MessageWriter& out) {
  Tokens in(query);
  const Budget budget = service_.budget(session_);
  std::string_view text = next_statement(in);
  do {
    query_ = query;
    statement_start_ = text.data() - query.data();
    const bool worked = attempt("execute", out, [&] {
      budget.check();
      const Outcome outcome = runner_.run(runner_.classify(text), {});
      if (!outcome.columns.empty() && !outcome.binary_copy) write_columns(out, outcome.columns, {});
      write_rows(out, outcome, outcome.columns, {}, 0, SIZE_MAX);
    });
    if (!worked) break;
  } while (!(text = next_statement(in)).empty());
  write_ready(out);
}

void QueryCycle::keep(size_t bytes) {
  if (kept_bytes_ + bytes > service_.options().max_frame_bytes)
    fail(ErrorCode::over_limit, "this session's statements and portals are above the server's frame limit; close some");
  kept_bytes_ += bytes;
}

void QueryCycle::drop_portals() {
  for (const auto& [name, portal] : portals_) kept_bytes_ -= portal.bytes;
  portals_.clear();
}

void QueryCycle::deallocate(const std::optional<std::string>& name) {
  if (name) prepared_named(*name);
  for (auto each = name ? statements_.find(*name) : statements_.upper_bound(""); each != statements_.end();) {
    kept_bytes_ -= each->second->bytes;
    each = statements_.erase(each);
    if (name) break;
  }
}

const std::shared_ptr<QueryCycle::Prepared>& QueryCycle::prepared_named(std::string_view name) {
  const auto found = statements_.find(name);
  if (found == statements_.end())
    fail(Topic::statement_missing, ErrorCode::not_found, "there is no prepared statement {}", shown(name));
  return found->second;
}

QueryCycle::Portal& QueryCycle::portal_named(std::string_view name) {
  const auto found = portals_.find(name);
  if (found == portals_.end()) fail(Topic::portal_missing, ErrorCode::not_found, "there is no portal {}", shown(name));
  current_ = found->second.prepared;
  return found->second;
}

// The statement is bound to the tables only when it is described or run.
void QueryCycle::parse(Fields in, MessageWriter& out) {
  const std::string name(in.text());
  if (!name.empty() && statements_.contains(name))
    fail(Topic::statement_taken, ErrorCode::conflict, "there is a prepared statement {} already", shown(name));
  if (statements_.contains(name)) deallocate(name);
  Prepared& prepared = *(current_ = std::make_shared<Prepared>(Prepared{std::string(in.text())}));
  for (auto count = in.number<uint16_t>(); count > 0; --count)
    prepared.parameter_types.push_back(in.number<uint32_t>());
  in.finish();
  Tokens tokens(prepared.query);
  const std::string_view text = next_statement(tokens);
  prepared.start = text.data() - prepared.query.data();
  if (!next_statement(tokens).empty())
    fail(Topic::syntax, ErrorCode::bad_input, "only one statement can be prepared at a time");
  prepared.statement = runner_.classify(text);
  prepared.parameter_types.resize(std::max(prepared.parameter_types.size(), prepared.statement.parameters));
  for (const auto& [number, type] : prepared.statement.cast_parameters) {
    if (number > 0 && prepared.parameter_types[number - 1] == 0) prepared.parameter_types[number - 1] = type;
  }
  prepared.bytes = entry_bytes + name.size() + 4 * prepared.parameter_types.size() + prepared.query.size() +
                   text.size() * (prepared.statement.select ? parsed_bytes_per_byte : 1);
  keep(prepared.bytes);
  statements_[name] = current_;
  out.begin('1');
}

std::vector<Column> QueryCycle::describe_statement(Prepared& prepared) {
  Description description = runner_.describe(prepared.statement);
  description.parameters.resize(prepared.parameter_types.size(), ColumnType::automatic);
  for (size_t i = 0; i < description.parameters.size(); ++i) {
    if (prepared.parameter_types[i] == 0) prepared.parameter_types[i] = type_of(description.parameters[i]).oid;
  }
  return prepared.statement.binary_copy ? std::vector<Column>() : std::move(description.columns);
}

void QueryCycle::bind(Fields in, MessageWriter& out) {
  const std::string name(in.text());
  Portal portal = {current_ = prepared_named(in.text())};
  if (!name.empty() && portals_.contains(name))
    fail(Topic::portal_taken, ErrorCode::conflict, "there is a portal {} already", shown(name));
  const std::vector<uint32_t>& types = portal.prepared->parameter_types;
  const std::vector<bool> binary = read_formats(in);
  if (const auto count = in.number<uint16_t>(); count != types.size())
    fail(Topic::protocol, ErrorCode::bad_input, "the statement takes {}, not {}", counted(types.size(), "parameter"),
         count);
  portal.bytes = entry_bytes + name.size() + portal.prepared->bytes;
  for (size_t i = 0; i < types.size(); ++i) {
    const std::optional<std::string_view> cell = in.cell();
    const bool as_binary = is_binary(binary, i, types.size());
    if (cell && types[i] == 0 && (as_binary || without_offset(*cell) != *cell)) describe_statement(*portal.prepared);
    portal.parameters.push_back(cell ? decode_parameter(*cell, types[i], as_binary) : Value());
    portal.bytes += sizeof(Value) + cell.value_or("").size();
  }
  portal.binary = read_formats(in);
  in.finish();
  if (const auto earlier = portals_.find(name); earlier != portals_.end())
    kept_bytes_ -= portals_.extract(earlier).mapped().bytes;
  keep(portal.bytes);
  portals_.emplace(name, std::move(portal));
  out.begin('2');
}

Outcome& QueryCycle::outcome_of(Portal& portal) {
  if (portal.outcome) return *portal.outcome;
  Outcome outcome = runner_.run(portal.prepared->statement, portal.parameters);
  keep(outcome.memory());
  portal.bytes += outcome.memory();
  return portal.outcome.emplace(std::move(outcome));
}

// The type of an `auto` column follows from its values, so a query's portal is run to describe it.
void QueryCycle::describe(Fields in, MessageWriter& out) {
  Portal* portal = nullptr;
  if (names_statement(in)) {
    current_ = prepared_named(in.text());
    current_->told = describe_statement(*current_);
    current_->fixed = true;
    out.begin('t').int16(static_cast<int>(current_->parameter_types.size()));
    for (const uint32_t type : current_->parameter_types) out.int32(type);
  } else if (portal = &portal_named(in.text()); !current_->fixed) {
    const Kind kind = current_->statement.binary_copy ? Kind::empty : current_->statement.kind;
    current_->told = kind == Kind::query || kind == Kind::catalog ? outcome_of(*portal).columns
                     : kind == Kind::command                      ? runner_.describe(current_->statement).columns
                                                                  : std::vector<Column>();
  }
  in.finish();
  if (current_->told->empty()) return void(out.begin('n'));
  write_columns(out, *current_->told, portal == nullptr ? std::vector<bool>() : portal->binary);
}

void QueryCycle::execute(Fields in, MessageWriter& out) {
  Portal& portal = portal_named(in.text());
  const auto most = in.number<int32_t>();
  in.finish();
  if (portal.outcome) state_.require_sound();
  const Outcome& outcome = outcome_of(portal);
  const std::vector<Column>& columns = current_->told ? *current_->told : outcome.columns;
  const auto alike = [&](const std::vector<Column>& other) {
    return std::ranges::equal(columns, other, {}, &Column::type, &Column::type);
  };
  if (current_->fixed && !alike(outcome.columns) && !alike(describe_statement(*current_)))
    fail(Topic::changed_types, ErrorCode::conflict, "the statement's columns have changed; prepare it again");
  portal.sent += write_rows(out, outcome, columns, portal.binary, portal.sent, most > 0 ? most : SIZE_MAX);
}

void QueryCycle::close(Fields in, MessageWriter& out) {
  const bool statement = names_statement(in);
  const std::string name(in.text());
  in.finish();
  if (statement && statements_.contains(name)) deallocate(name);
  if (!statement && portals_.contains(name)) kept_bytes_ -= portals_.extract(name).mapped().bytes;
  out.begin('3');
}

void QueryCycle::handle(const Message& message, MessageWriter& out) {
  struct Step {
    char type;
    std::string_view operation;
    void (QueryCycle::*run)(Fields, MessageWriter&);
  };
  static constexpr std::array<Step, 5> steps = {{{'P', "prepare", &QueryCycle::parse},
                                                 {'B', "bind", &QueryCycle::bind},
                                                 {'D', "describe", &QueryCycle::describe},
                                                 {'E', "execute", &QueryCycle::execute},
                                                 {'C', "close", &QueryCycle::close}}};
  const auto* const step = std::ranges::find(steps, message.type, &Step::type);
  if (step == steps.end() && std::string_view("SXHQ").find(message.type) == std::string_view::npos)
    fail(Topic::protocol, ErrorCode::bad_input, "a message of the type {} is not supported", shown({&message.type, 1}));
  session_.hang_up = message.type == 'X';
  if (message.type == 'S') {
    skipping_ = false;
    write_ready(out);
  } else if (message.type == 'Q' && !skipping_) {
    Fields in(message.body);
    const std::string_view query = in.text();
    in.finish();
    simple_query(query, out);
  } else if (step != steps.end() && !skipping_) {
    skipping_ = !attempt(step->operation, out, [&] { (this->*step->run)(Fields(message.body), out); });
  }
}

void QueryCycle::respond(std::string_view messages, MessageWriter& out) {
  while (!messages.empty() && !session_.hang_up) handle(take_message(messages), out);
}

}  // namespace synopsis::core::postgres
