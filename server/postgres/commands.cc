#include "server/postgres/commands.h"

#include <algorithm>
#include <array>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"

namespace synopsis::core::postgres {
namespace {

constexpr std::array<std::string_view, 14> verbs = {"begin",   "start",      "commit",  "end",     "rollback",
                                                    "abort",   "savepoint",  "release", "set",     "reset",
                                                    "discard", "deallocate", "close",   "unlisten"};
/// PostgreSQL's, which a client may well try.
constexpr std::array<std::string_view, 13> unsupported_verbs = {"prepare", "execute", "declare", "fetch", "move",
                                                                "copy",    "listen",  "notify",  "lock",  "vacuum",
                                                                "analyze", "grant",   "truncate"};

void finish(const Tokens& in) {
  if (!in.at_end()) in.fail_expected("the end of the statement");
}

void skip_noise(Tokens& in) {
  if (!in.accept("work")) in.accept("transaction");
}

std::string setting_name(Tokens& in) {
  if (in.accept("time zone")) return "timezone";
  if (in.accept("transaction isolation level")) return "transaction_isolation";
  if (in.accept("session authorization")) return "session_authorization";
  std::string name = in.name();
  while (in.accept(".")) name += "." + in.name();
  return name == "names" ? "client_encoding" : name == "schema" ? "search_path" : fold(name);
}

/// Nothing for DEFAULT.
std::optional<std::string> setting_value(Tokens& in) {
  if (in.accept("default") || in.accept("local")) return std::nullopt;
  std::vector<std::string> parts;
  do {
    const std::string sign = in.accept("-") ? "-" : "";
    if (in.at_end() || in.peek().kind == Token::Kind::symbol || in.peek().kind >= Token::Kind::parameter)
      in.fail_expected("a value");
    parts.push_back(sign + in.take().value());
  } while (in.accept(","));
  return join(parts, ", ");
}

Outcome show(Tokens& in, const SessionSettings& settings) {
  Outcome out = {"SHOW", command_columns(in)};
  in.expect("show");
  if (!in.accept("all")) {
    out.rows = {{settings.get(setting_name(in))}};
    return out;
  }
  for (const auto& [name, value] : settings.all()) out.rows.push_back({SessionSettings::spelled(name), value, Value()});
  return out;
}

}  // namespace

// No word is reserved, so one with a dot, a bracket or a set's operator after it is a table or a saved set.
bool is_command(Tokens in) {
  const Token first = in.take();
  const auto is_first = [&](std::string_view verb) { return first.is(verb); };
  if (first.is("show")) return in.peek().is_name() && !in.peek().is("tables");
  if (in.peek().kind == Token::Kind::symbol && !in.peek().is("*")) return false;
  return std::ranges::any_of(verbs, is_first) || (!in.at_end() && std::ranges::any_of(unsupported_verbs, is_first));
}

std::vector<Column> command_columns(Tokens in) {
  if (!in.accept("show")) return {};
  if (in.accept("all")) return {{"name"}, {"setting"}, {"description"}};
  return {{SessionSettings::spelled(setting_name(in))}};
}

void SessionState::require_sound() const {
  if (status_ == Status::failed)
    fail(Topic::transaction_failed, ErrorCode::conflict, "a statement of this transaction has failed; send ROLLBACK");
}

void SessionState::keep_savepoints(size_t count) {
  savepoints_.erase(savepoints_.begin() + static_cast<ptrdiff_t>(count), savepoints_.end());
  saved_bytes_ = 0;
  for (const Savepoint& each : savepoints_) saved_bytes_ += each.name.size() + each.settings.memory();
}

void SessionState::set_modes(Tokens& in, bool local, Outcome& outcome) {
  while (!in.at_end()) {
    if (const bool only = in.accept("read only"); only || in.accept("read write")) {
      settings.set(local ? "transaction_read_only" : "default_transaction_read_only", only ? "on" : "off", local);
    } else if (in.accept("isolation level serializable") || in.accept("isolation level repeatable read")) {
      outcome.notices.push_back({"each statement has a snapshot of its own here, as under READ COMMITTED", true});
    } else if (!in.accept("isolation level read committed") && !in.accept("isolation level read uncommitted") &&
               !in.accept("deferrable") && !in.accept("not deferrable") && !in.accept(",")) {
      in.fail_expected("a transaction's mode");
    }
  }
}

Outcome SessionState::begin(Tokens& in, std::string tag) {
  Outcome out = {std::move(tag)};
  skip_noise(in);
  if (status_ != Status::idle) out.notices.push_back({"there is already a transaction in progress", true});
  if (status_ == Status::idle) savepoints_.push_back({"", settings});
  status_ = Status::in_transaction;
  set_modes(in, true, out);
  return out;
}

Outcome SessionState::end(Tokens& in, bool commit) {
  commit &= status_ != Status::failed;
  Outcome out = {commit ? "COMMIT" : "ROLLBACK"};
  skip_noise(in);
  const bool chain = !in.accept("and no chain") && in.accept("and chain");
  finish(in);
  if (status_ == Status::idle) out.notices.push_back({"there is no transaction in progress", true});
  if (status_ != Status::idle && !commit) settings = savepoints_[0].settings;
  settings.end_transaction();
  keep_savepoints(0);
  status_ = Status::idle;
  if (chain) begin(in, "");
  return out;
}

Outcome SessionState::savepoint(Tokens& in) {
  if (status_ == Status::idle)
    fail(Topic::transaction_missing, ErrorCode::bad_input, "a savepoint needs a transaction");
  if (savepoints_.size() > limits::savepoints)
    fail(ErrorCode::over_limit, "a transaction may have at most {} savepoints", limits::savepoints);
  const std::string name = in.name();
  check_name("savepoint", name);
  savepoints_.push_back({name, settings});
  keep_savepoints(savepoints_.size());
  return {"SAVEPOINT"};
}

void SessionState::return_to_savepoint(Tokens& in) {
  in.accept("savepoint");
  const std::string name = in.name();
  const auto found =
      std::find_if(savepoints_.rbegin(), savepoints_.rend(), [&](const Savepoint& each) { return each.name == name; });
  if (name.empty() || found == savepoints_.rend())
    fail(Topic::savepoint, ErrorCode::not_found, "there is no savepoint {}", shown(name));
  keep_savepoints(savepoints_.rend() - found);
}

Outcome SessionState::set(Tokens& in) {
  Outcome out = {"SET"};
  if (const bool local = in.accept("transaction"); local || in.accept("session characteristics as transaction")) {
    set_modes(in, local, out);
  } else {
    const bool only_here = in.accept("local");
    if (Tokens ahead = in; !ahead.accept("session authorization")) in.accept("session");
    const std::string name = setting_name(in);
    if (!in.accept("to")) in.accept("=");
    const std::optional<std::string> value = setting_value(in);
    finish(in);
    settings.set(name, value, only_here);
  }
  return out;
}

Outcome SessionState::other(Tokens& in) {
  if (in.accept("reset")) {
    in.accept("all") ? settings.reset_all() : settings.set(setting_name(in), std::nullopt);
    return {"RESET"};
  }
  if (in.accept("deallocate")) {
    in.accept("prepare");
    const bool all = in.accept("all");
    deallocate_(all ? std::nullopt : std::optional(in.name()));
    return {all ? "DEALLOCATE ALL" : "DEALLOCATE"};
  }
  if (in.accept("discard all")) {
    settings.reset_all();
    deallocate_(std::nullopt);
    return {"DISCARD ALL"};
  }
  // Pools send these to clean up what a session here cannot have.
  if (in.accept("close all")) return {"CLOSE CURSOR ALL"};
  if (in.accept("unlisten *")) return {"UNLISTEN"};
  if (in.accept("discard")) return in.name(), Outcome{"DISCARD"};
  fail(Topic::unsupported, ErrorCode::bad_input, "{} is not supported", shown(in.peek().text));
}

Outcome SessionState::run(Tokens in) {
  if (in.accept("commit") || in.accept("end")) return end(in, true);
  Outcome out;
  if (in.accept("rollback") || in.accept("abort")) {
    skip_noise(in);
    if (!in.accept("to")) return end(in, false);
    return_to_savepoint(in);
    settings = savepoints_.back().settings;
    status_ = Status::in_transaction;
    out.tag = "ROLLBACK";
  } else if (require_sound(); in.accept("release")) {
    return_to_savepoint(in);
    keep_savepoints(savepoints_.size() - 1);
    out.tag = "RELEASE";
  } else {
    out = in.accept("begin")               ? begin(in, "BEGIN")
          : in.accept("start transaction") ? begin(in, "START TRANSACTION")
          : in.accept("savepoint")         ? savepoint(in)
          : in.accept("set")               ? set(in)
          : in.peek().is("show")           ? show(in, settings)
                                           : other(in);
  }
  finish(in);
  return out;
}

}  // namespace synopsis::core::postgres
