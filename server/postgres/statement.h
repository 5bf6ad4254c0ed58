#pragma once

// One statement of a client, and who answers it: the session, the catalog or the warehouse.

#include "query/local_backend.h"
#include "server/postgres/catalog/syntax.h"
#include "server/postgres/commands.h"
#include "server/service.h"

namespace synopsis::core::postgres {

struct Statement {
  enum class Kind { empty, command, catalog, query, write };

  Kind kind = Kind::empty;
  std::string text{};
  size_t parameters = 0;  ///< The highest number that it has.
  catalog::SelectPtr select{};
  std::map<size_t, uint32_t> cast_parameters{};  ///< By number, the types that casts name and the warehouse lacks.
  std::optional<bool> binary_copy{};             ///< Set if it stands within COPY.
};

/// The text of the next statement that is not empty, from its first token to its last. Empty at the end.
std::string_view next_statement(Tokens& in);

class StatementRunner {
 public:
  struct Identity {
    std::string database;
    int32_t process = 0;
  };

  /// All must outlive it. `cancelled` says whether the client has asked to stop.
  StatementRunner(Service& service, LocalBackend& backend, const Session& session, SessionState& state,
                  Identity identity, std::function<bool()> cancelled);

  Statement classify(std::string_view text) const;
  /// Of a COPY, that of its query.
  Description describe(const Statement& statement);
  Outcome run(const Statement& statement, std::vector<Value> parameters);

 private:
  Budget budget() const;
  Outcome run_in_warehouse(const Statement& statement, std::vector<Value> parameters);

  Service& service_;
  LocalBackend& backend_;
  const Session& session_;
  SessionState& state_;
  Identity identity_;
  std::function<bool()> cancelled_;
};

}  // namespace synopsis::core::postgres
