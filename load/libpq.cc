#include "load/libpq.h"

#include <dlfcn.h>
#include <libpq-fe.h>
#include <poll.h>

#include <algorithm>
#include <array>

#include "engine/base/fail.h"
#include "engine/base/text.h"

namespace synopsis::core {
namespace {

/// A package that bundles libpq has linked it already, under a name of its own.
void* open_libpq() {
  Dl_info self{};
  void* const own = dladdr(reinterpret_cast<void*>(&open_libpq), &self) != 0
                        ? dlopen(self.dli_fname, RTLD_NOW | RTLD_NOLOAD)
                        : nullptr;
  void* const library = own != nullptr && dlsym(own, "PQfinish") != nullptr ? own : dlopen("libpq.so.5", RTLD_NOW);
  if (library == nullptr)
    fail(ErrorCode::not_found, "reading PostgreSQL needs libpq; install it, as with apt install libpq5");
  return library;
}

void* symbol(const char* name) {
  static void* const library = open_libpq();
  return dlsym(library, name);
}

#define PQ(name)                                                                         \
  [] {                                                                                   \
    static const auto found = reinterpret_cast<decltype(&PQ##name)>(symbol("PQ" #name)); \
    return found;                                                                        \
  }()

using ResultPtr = std::unique_ptr<PGresult, void (*)(PGresult*)>;

/// libpq quotes an address that it cannot parse, and takes the rest of a password with an @ or a / for a host or a
/// port.
void check_address(const std::string& address) {
  const std::string_view rest = std::string_view(address).substr(address.find("://") + 3);
  const size_t at = rest.rfind('@');
  const bool confusing = at != std::string_view::npos && rest.find_first_of("@/?") < at;
  PQconninfoOption* const parsed = confusing ? nullptr : PQ(conninfoParse)(address.c_str(), nullptr);
  if (parsed == nullptr) {
    fail(ErrorCode::bad_input,
         "the database's address is malformed; write postgresql://user@host:port/database, with any @, / or % in a "
         "part as %40, %2F "
         "or %25, and the password in PGPASSWORD or ~/.pgpass");
  }
  PQ(conninfoFree)(parsed);
}

}  // namespace

PostgresConnection::PostgresConnection(const std::string& address, const Waiting& waiting)
    : connection_(nullptr, PQ(finish)) {
  check_address(address);
  // Later keywords win, so the address may set another timeout, and not another encoding.
  const std::array<const char*, 5> keywords = {"connect_timeout", "fallback_application_name", "dbname",
                                               "client_encoding"};
  const std::array<const char*, 5> values = {"10", "synopsis", address.c_str(), "UTF8"};
  connection_.reset(PQ(connectdbParams)(keywords.data(), values.data(), 1));
  if (!connection_) throw std::bad_alloc();
  if (PQ(status)(connection_.get()) != CONNECTION_OK) fail_with(PQ(errorMessage)(connection_.get()));
  PQ(setNoticeProcessor)
  (
      connection_.get(), [](void*, const char*) {}, nullptr);
  database_ = PQ(db)(connection_.get());
  name_ = printable(
      fmt::format("database {} at {}:{}", database_, PQ(host)(connection_.get()), PQ(port)(connection_.get())));
  // With row security off, a table that would hide rows from this role is an error.
  query(
      "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET LOCAL DateStyle = ISO; SET LOCAL TimeZone = UTC; "
      "SET LOCAL extra_float_digits = 3; SET LOCAL row_security = off; SET LOCAL statement_timeout = 0; "
      "SET LOCAL idle_in_transaction_session_timeout = 0; SELECT 1; SAVEPOINT reading",
      waiting);
}

void PostgresConnection::fail_with(const char* message) const {
  std::string text(trim(std::string_view(message).substr(0, std::string_view(message).find('\n'))));
  fail_at({name_}, ErrorCode::io, "{}", printable(text));
}

void PostgresConnection::await_input(const Waiting& waiting) {
  constexpr int milliseconds = 100;
  pollfd socket = {PQ(socket)(connection_.get()), POLLIN, 0};
  while (socket.fd >= 0 && poll(&socket, 1, milliseconds) <= 0) waiting();
  if (PQ(consumeInput)(connection_.get()) == 0) fail_with(PQ(errorMessage)(connection_.get()));
}

std::vector<std::vector<std::string>> PostgresConnection::query(const std::string& sql, const Waiting& waiting) {
  if (!sql.empty() && PQ(sendQuery)(connection_.get(), sql.c_str()) == 0)
    fail_with(PQ(errorMessage)(connection_.get()));
  std::vector<std::vector<std::string>> rows;
  std::string failure;
  while (!copying_) {
    while (PQ(isBusy)(connection_.get()) != 0) await_input(waiting);
    const ResultPtr result(PQ(getResult)(connection_.get()), PQ(clear));
    if (!result) break;
    copying_ = PQ(resultStatus)(result.get()) == PGRES_COPY_OUT;
    if (PQ(resultStatus)(result.get()) == PGRES_FATAL_ERROR) failure = PQ(resultErrorMessage)(result.get());
    for (int row = 0; row < PQ(ntuples)(result.get()); ++row) {
      std::vector<std::string>& cells = rows.emplace_back();
      for (int column = 0; column < PQ(nfields)(result.get()); ++column)
        cells.emplace_back(PQ(getvalue)(result.get(), row, column));
    }
  }
  if (!failure.empty()) fail_with(failure.c_str());
  return rows;
}

void PostgresConnection::start_copy(const std::string& sql, const Waiting& waiting) {
  for (std::string rest; copying_ && copy_row(rest, waiting); rest.clear()) {
  }
  if (std::exchange(copied_, true)) query("ROLLBACK TO SAVEPOINT reading", waiting);
  query(sql, waiting);
}

bool PostgresConnection::copy_row(std::string& out, const Waiting& waiting) {
  char* row = nullptr;
  int bytes = 0;
  while (copying_ && (bytes = PQ(getCopyData)(connection_.get(), &row, 1)) == 0) await_input(waiting);
  if (bytes > 0) {
    const std::unique_ptr<char, void (*)(void*)> owned(row, PQ(freemem));
    out.append(row, bytes);
    return true;
  }
  if (std::exchange(copying_, false)) query("", waiting);
  if (bytes < -1) fail_with(PQ(errorMessage)(connection_.get()));
  return false;
}

}  // namespace synopsis::core
