#include "server/postgres/statement.h"

#include <cmath>

#include "engine/base/limits.h"
#include "engine/values/numbers.h"
#include "query/bind/script.h"
#include "query/statements.h"
#include "server/postgres/catalog/query.h"
#include "server/postgres/copy.h"
#include "server/postgres/types.h"
#include "server/wording.h"

namespace synopsis::core::postgres {
namespace {

using Kind = Statement::Kind;

/// A series may have as many different notes as rows.
constexpr size_t most_notices = 20;

/// What a statement's tokens tell, without parsing it.
struct Survey {
  size_t parameters = 0;
  std::map<size_t, uint32_t> cast_parameters{};
  bool has_from = false;
  bool names_schema = false;  ///< pg_catalog or information_schema.
  bool names_system = false;
  bool names_session = false;
  std::string text{};  ///< With E'...' as plain strings of the same length, so that errors keep their places.
};

/// The type, if a cast is next that the warehouse would describe as another.
const TypeInfo* foreign_cast(Tokens in) {
  if (!in.accept("::") && !in.accept("as")) return nullptr;
  if (in.accept("timestamptz") || in.accept("timestamp with time zone")) return find_type("timestamptz");
  return in.peek().is("interval") || in.peek().is("uuid") ? find_type(in.peek().value()) : nullptr;
}

Survey survey(std::string_view text) {
  static constexpr std::array<std::string_view, 13> session_words = {
      "version",      "current_database", "current_catalog", "current_schema", "current_schemas",
      "current_user", "current_role",     "session_user",    "user",           "current_setting",
      "set_config",   "to_regclass",      "to_regtype"};
  Survey out = {.text = std::string(text)};
  for (Tokens in(text); !in.at_end();) {
    const Token token = in.take();
    if (token.kind == Token::Kind::parameter) {
      const size_t number = auto_integer(token.text.substr(1)).value_or(0);
      out.parameters = std::max(out.parameters, number);
      if (const TypeInfo* type = foreign_cast(in)) out.cast_parameters[number] = type->oid;
    }
    if (token.kind == Token::Kind::string && token.text[0] != '\'') {
      std::string plain = enclose(token.value(), '\'');
      plain.resize(token.text.size(), ' ');
      out.text.replace(token.position, plain.size(), plain);
    }
    if (!token.is_name()) continue;
    const std::string word = token.value();
    out.has_from |= token.is("from");
    out.names_schema |= word == "pg_catalog" || word == "information_schema";
    out.names_system |= word.starts_with("pg_");
    out.names_session |= std::ranges::count(session_words, word) > 0;
  }
  return out;
}

/// Those of the command's table.
std::vector<Column> answer_columns(bool series, bool ratio) {
  const ColumnType figure = ratio ? ColumnType::real : ColumnType::integer;
  std::vector<Column> columns = {{"estimate", figure},
                                 {"low", figure},
                                 {"high", figure},
                                 {"confidence", ColumnType::real},
                                 {"exact", ColumnType::boolean},
                                 {"method"},
                                 {"partitions", ColumnType::integer}};
  if (series) columns.insert(columns.begin(), {"each"});
  return columns;
}

std::vector<Column> answer_columns(std::span<const Column> own) {
  return answer_columns(own.size() > 1, own.back().type == ColumnType::real);
}

std::vector<Value> answer_row(const Answer& answer, bool series) {
  const auto figure = [&](double value) {
    return !std::isfinite(value) ? Value() : Value(answer.ratio ? value : std::round(value));
  };
  std::vector<Value> row = {figure(answer.estimate),
                            figure(answer.low),
                            figure(answer.high),
                            answer.confidence,
                            answer.exact,
                            answer.method,
                            static_cast<int64_t>(answer.partitions)};
  if (series) row.insert(row.begin(), answer.each ? Value(*answer.each) : Value());
  return row;
}

std::vector<Column> text_columns(const std::vector<std::string>& names) {
  std::vector<Column> columns;
  for (const std::string& name : names) columns.push_back({name});
  return columns;
}

/// Each different note once. One that only some rows have names the first of them.
std::vector<Notice> notices_of(const Result& result) {
  std::vector<Notice> notices;
  for (const std::string& note : result.rows.notes) notices.push_back({worded(note, for_any_client)});
  std::map<std::string_view, std::pair<size_t, size_t>> first_and_count;
  for (size_t row = 0; row < result.rows.rows.size(); ++row) {
    for (const std::string& note : result.rows.rows[row].notes)
      ++first_and_count.try_emplace(note, row, 0).first->second.second;
  }
  for (const auto& [note, rows] : first_and_count) {
    const auto [first, count] = rows;
    const std::string where = count == result.rows.rows.size() ? ""
                              : count == 1                     ? fmt::format("row {}: ", first + 1)
                                           : fmt::format("row {} and {} more: ", first + 1, count - 1);
    notices.push_back({where + std::string(note)});
  }
  if (const size_t all = notices.size(); all > most_notices) {
    notices.resize(most_notices);
    notices.push_back({fmt::format("and {} more notes", all - most_notices)});
  }
  return notices;
}

Outcome outcome_of(Result result) {
  word(result, for_any_client);
  Outcome out = {"SELECT"};
  if (!result.listing.columns.empty()) {
    out.columns = text_columns(result.listing.columns);
    for (const std::vector<Listing::Cell>& cells : result.listing.rows) {
      std::vector<Value>& row = out.rows.emplace_back();
      for (const Listing::Cell& cell : cells) std::visit([&](const auto& value) { row.emplace_back(value); }, cell);
    }
    return out;
  }
  out.notices = notices_of(result);
  if (result.rows.columns.empty()) {
    out.notices.push_back({result.message});
  } else if (result.select) {
    out.columns = std::move(result.rows.columns);
    for (RowSet::Row& row : result.rows.rows) {
      out.rows.emplace_back();
      for (size_t i = 0; i < row.cells.size(); ++i) {
        // A sum may pass the integers.
        if (std::holds_alternative<double>(out.rows.back().emplace_back(std::move(row.cells[i].value))))
          out.columns[i].type = ColumnType::real;
      }
    }
  } else {
    out.columns = answer_columns(result.rows.columns);
    for (const Answer& answer : result.answers) out.rows.push_back(answer_row(answer, result.rows.columns.size() > 1));
  }
  return out;
}

/// "CREATE TABLE", "TRACK" and so on.
std::string tag_of_write(std::string_view text) {
  Tokens in(text);
  std::string tag = in.take().value();
  if (in.accept("table") && in.peek().is_name()) tag += " table";
  for (char& c : tag) c = is_letter(c) ? static_cast<char>(c & ~0x20) : c;
  return tag;
}

}  // namespace

std::string_view next_statement(Tokens& in) {
  while (in.accept(";")) {
  }
  const char* const start = in.peek().text.data();
  const char* end = start;
  while (!in.at_end() && !in.peek().is(";")) {
    const std::string_view last = in.take().text;
    end = last.data() + last.size();
  }
  return {start, end};
}

StatementRunner::StatementRunner(Service& service, LocalBackend& backend, const Session& session, SessionState& state,
                                 Identity identity, std::function<bool()> cancelled)
    : service_(service),
      backend_(backend),
      session_(session),
      state_(state),
      identity_(std::move(identity)),
      cancelled_(std::move(cancelled)) {}

Statement StatementRunner::classify(std::string_view text) const {
  if (text.empty()) return {};
  if (text.size() > limits::statement_bytes)
    fail(ErrorCode::over_limit, "a statement may be at most {} MiB long", limits::statement_bytes >> 20);
  if (find_invalid_utf8(text) != std::string::npos)
    fail(Topic::value, ErrorCode::bad_input, "the statement is not UTF-8 text");
  if (const std::optional<Copy> copy = parse_copy(text)) {
    const bool nested = Tokens(copy->query).peek().is("copy");
    Statement inner = nested ? Statement() : classify(copy->query);
    if (inner.kind != Kind::query && inner.kind != Kind::catalog)
      fail(Topic::syntax, ErrorCode::bad_input, "COPY takes a query");
    inner.binary_copy = copy->binary;
    return inner;
  }
  if (is_command(Tokens(text))) return {Kind::command, std::string(text)};
  Survey found = survey(text);
  if (found.parameters > limits::parameters)
    fail(ErrorCode::over_limit, "a statement may have at most {} parameters", limits::parameters);
  catalog::SelectPtr select;
  if (found.names_schema || found.names_system || (found.names_session && !found.has_from) ||
      Tokens(text).accept("values ("))
    select = catalog::parse_if_own(text, backend_.store().snapshot()->catalog());
  const Kind kind = select ? Kind::catalog : writes(found.text) ? Kind::write : Kind::query;
  return {kind, std::move(found.text), found.parameters, std::move(select), std::move(found.cast_parameters)};
}

Budget StatementRunner::budget() const {
  const std::chrono::milliseconds timeout = state_.settings.statement_timeout();
  const auto deadline = std::chrono::steady_clock::now() + timeout;
  return service_.budget(session_, [this, timeout, deadline] {
    if (timeout.count() > 0 && std::chrono::steady_clock::now() > deadline)
      fail(ErrorCode::cancelled, "the query ran past this session's statement_timeout of {} ms", timeout.count());
    return cancelled_();
  });
}

Description StatementRunner::describe(const Statement& statement) {
  if (statement.kind == Kind::empty || statement.kind == Kind::command)
    return {{}, command_columns(Tokens(statement.text))};
  state_.require_sound();
  if (statement.kind == Kind::catalog) {
    const SnapshotPtr snapshot = backend_.store().snapshot();
    return catalog::describe(*statement.select,
                             {snapshot->catalog(), state_.settings, identity_.database, identity_.process, budget()});
  }
  Description description = backend_.describe(statement.text, budget(), state_.settings.search_path());
  Script script(statement.text);
  script.next();
  if (script.kind() != StatementKind::query) description.columns = text_columns(listing_columns(script.kind()));
  if (script.kind() == StatementKind::query && !script.is_select())
    description.columns = answer_columns(description.columns);
  return description;
}

Outcome StatementRunner::run_in_warehouse(const Statement& statement, std::vector<Value> parameters) {
  if (statement.kind == Kind::write && session_.access == Access::write) {
    if (state_.status() != SessionState::Status::idle)
      fail(Topic::transaction_active, ErrorCode::conflict,
           "a write could not be rolled back, so it cannot run in a transaction; end that, or turn autocommit on");
    if (state_.settings.read_only()) fail(Topic::read_only, ErrorCode::denied, "this session is set to read only");
  }
  std::optional<Outcome> out;
  const Execution execution = {state_.settings.confidence(), statement.kind != Kind::write, budget(),
                               std::move(parameters), state_.settings.search_path()};
  service_.execute(session_, statement.text, execution, [&](Result result) {
    if (out) fail(Topic::syntax, ErrorCode::bad_input, "it is not clear where this statement ends; send it alone");
    out = outcome_of(std::move(result));
  });
  if (out && statement.kind == Kind::write) out->tag = tag_of_write(statement.text);
  return out ? std::move(*out) : Outcome();
}

Outcome StatementRunner::run(const Statement& statement, std::vector<Value> parameters) {
  if (statement.kind == Kind::empty) return {};
  if (statement.kind != Kind::command) state_.require_sound();
  Outcome out;
  if (statement.kind == Kind::command) {
    out = state_.run(Tokens(statement.text));
  } else if (statement.kind == Kind::catalog) {
    const SnapshotPtr snapshot = backend_.store().snapshot();
    out = catalog::run(*statement.select, {snapshot->catalog(), state_.settings, identity_.database, identity_.process,
                                           budget(), std::move(parameters)});
  } else {
    out = run_in_warehouse(statement, std::move(parameters));
  }
  // A client learns the types of a COPY by preparing its query.
  if ((out.binary_copy = statement.binary_copy)) out.columns = describe(statement).columns;
  if (state_.status() == SessionState::Status::idle) state_.settings.end_transaction();
  std::erase_if(out.notices, [&](const Notice& notice) { return !state_.settings.wants(notice.warning); });
  return out;
}

}  // namespace synopsis::core::postgres
