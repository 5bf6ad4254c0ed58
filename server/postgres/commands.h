#pragma once

// The statements that are about the session: transactions, SET and SHOW. A transaction only keeps the state that
// drivers track. Each statement in it has a snapshot of its own, and none may write.

#include <functional>

#include "server/postgres/outcome.h"
#include "server/postgres/settings.h"
#include "server/postgres/tokens.h"

namespace synopsis::core::postgres {

bool is_command(Tokens in);
/// Those of a SHOW.
std::vector<Column> command_columns(Tokens in);

class SessionState {
 public:
  /// The letters are the protocol's.
  enum class Status : char { idle = 'I', in_transaction = 'T', failed = 'E' };

  /// `deallocate` drops a prepared statement, or without a name, all.
  SessionState(SessionSettings first, std::function<void(const std::optional<std::string>&)> deallocate)
      : settings(std::move(first)), deallocate_(std::move(deallocate)) {}

  Outcome run(Tokens in);
  Status status() const { return status_; }
  void note_failure() { status_ = status_ == Status::idle ? status_ : Status::failed; }
  /// Throws in a transaction that has failed.
  void require_sound() const;
  size_t memory() const { return saved_bytes_; }

  SessionSettings settings;

 private:
  struct Savepoint {
    std::string name;  ///< Empty for the transaction's start.
    SessionSettings settings;
  };

  Outcome begin(Tokens& in, std::string tag);
  Outcome end(Tokens& in, bool commit);
  Outcome savepoint(Tokens& in);
  /// Forgets the later ones.
  void return_to_savepoint(Tokens& in);
  void set_modes(Tokens& in, bool local, Outcome& outcome);
  Outcome set(Tokens& in);
  Outcome other(Tokens& in);
  void keep_savepoints(size_t count);

  Status status_ = Status::idle;
  std::vector<Savepoint> savepoints_;
  size_t saved_bytes_ = 0;
  std::function<void(const std::optional<std::string>&)> deallocate_;
};

}  // namespace synopsis::core::postgres
