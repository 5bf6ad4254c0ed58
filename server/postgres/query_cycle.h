#pragma once

// What follows the start-up: simple queries, and the extended protocol with its statements and portals.

#include "server/conversation.h"
#include "server/postgres/statement.h"

namespace synopsis::core::postgres {

struct Message {
  char type = 0;
  std::string_view body;
};
/// Takes the first of some whole messages.
Message take_message(std::string_view& messages);

class QueryCycle {
 public:
  /// The service, the backend and the session must outlive it.
  QueryCycle(Service& service, LocalBackend& backend, Session& session, SessionSettings settings,
             StatementRunner::Identity identity, std::function<bool()> cancelled);

  /// Both take whole messages, of which at most one runs a statement.
  Lane lane_of(std::string_view messages) const;
  void respond(std::string_view messages, MessageWriter& out);

  /// The settings that have changed, and the transaction's status.
  void write_ready(MessageWriter& out);
  size_t kept() const { return kept_bytes_ + state_.memory(); }

 private:
  struct Prepared {
    std::string query;  ///< As it was sent.
    size_t start = 0;   ///< Of the statement in it.
    Statement statement{};
    std::vector<uint32_t> parameter_types{};  ///< 0 where neither side has named one.
    /// The columns as the client last saw them. It may run the statement again without asking.
    std::optional<std::vector<Column>> told{};
    bool fixed = false;  ///< They were told before any values were known, and hold for every run.
    size_t bytes = 0;
  };
  struct Portal {
    std::shared_ptr<Prepared> prepared;
    std::vector<Value> parameters{};
    std::vector<bool> binary{};  ///< For each column, or one for all, or none.
    std::optional<Outcome> outcome{};
    size_t sent = 0;
    size_t bytes = 0;
  };

  void handle(const Message& message, MessageWriter& out);
  /// Runs `work` as one request. False if it fails, and then the client has been told.
  bool attempt(std::string_view operation, MessageWriter& out, const std::function<void()>& work);
  void simple_query(std::string_view query, MessageWriter& out);
  void parse(Fields in, MessageWriter& out);
  void bind(Fields in, MessageWriter& out);
  void describe(Fields in, MessageWriter& out);
  void execute(Fields in, MessageWriter& out);
  void close(Fields in, MessageWriter& out);
  void deallocate(const std::optional<std::string>& name);

  const std::shared_ptr<Prepared>& prepared_named(std::string_view name);
  Portal& portal_named(std::string_view name);
  std::vector<Column> describe_statement(Prepared& prepared);
  Outcome& outcome_of(Portal& portal);
  void keep(size_t bytes);
  void drop_portals();

  Service& service_;
  Session& session_;
  SessionState state_;
  StatementRunner runner_;
  std::map<std::string, std::shared_ptr<Prepared>, std::less<>> statements_;
  std::map<std::string, Portal, std::less<>> portals_;
  size_t kept_bytes_ = 0;
  bool skipping_ = false;  ///< After an error, until the next Sync.

  /// Where the statement at hand lies, for the position of an error.
  std::shared_ptr<Prepared> current_;
  std::string_view query_;
  size_t statement_start_ = 0;

  SessionSettings::Values reported_;
  uint64_t reported_version_ = 0;
};

}  // namespace synopsis::core::postgres
