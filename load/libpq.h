#pragma once

// One read-only snapshot of a PostgreSQL database, through libpq.

#include <functional>
#include <memory>
#include <string>
#include <vector>

struct pg_conn;

namespace synopsis::core {

class PostgresConnection {
 public:
  using Waiting = std::function<void()>;

  /// No message has the address's password.
  PostgresConnection(const std::string& address, const Waiting& waiting);

  /// The server and the database.
  const std::string& name() const { return name_; }
  const std::string& database() const { return database_; }

  /// Its rows as text, with NULL as nothing.
  std::vector<std::vector<std::string>> query(const std::string& sql, const Waiting& waiting);

  /// Starts a COPY TO STDOUT. One that was left, or that failed, is ended first, and the snapshot goes on.
  void start_copy(const std::string& sql, const Waiting& waiting);
  /// Appends one row of it. False at its end.
  bool copy_row(std::string& out, const Waiting& waiting);

 private:
  void await_input(const Waiting& waiting);
  [[noreturn]] void fail_with(const char* message) const;

  std::unique_ptr<pg_conn, void (*)(pg_conn*)> connection_;
  std::string name_ = "the database";
  std::string database_;
  bool copying_ = false;
  bool copied_ = false;
};

}  // namespace synopsis::core
