#pragma once

// For query planners: the sizes of all parts of a join, in one call.

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "synopsis/error.h"
#include "synopsis/export.h"

namespace synopsis {

/// An inner equi-join of up to 32 tables.
struct JoinRequest {
  struct Table {
    std::string name;
    /// Each is SQL on this table's columns, such as "year >= 2010". Keep them apart, so that one that cannot be read
    /// does not take the others with it.
    std::vector<std::string> conditions{};
    /// With one, this is the table `schema.name`; or `name`, if `load` took that from this schema of a database. A
    /// table that came from no database is in "public".
    std::string schema{};
  };
  struct Column {
    uint32_t table = 0;  ///< Indexes `tables`.
    std::string name;
  };

  std::vector<Table> tables;
  /// Each is a set of columns that are all equal, with at most one of a table.
  std::vector<std::vector<Column>> equalities{};
  double confidence = 0.95;
  /// If not 0, no further join is begun after so long, and the answer has those that are done.
  std::chrono::microseconds time{0};
};

/// What cannot be read is left out, and the rest is estimated without it. An obstacle says why; it is empty for what
/// was used.
struct JoinEstimates {
  struct Table {
    std::string obstacle{};
    int64_t rows = 0;  ///< Without conditions.
    std::vector<std::string> condition_obstacles{};
    /// For each condition alone, the upper end of its rows. A planner can hold its own statistics against these, to
    /// see whether the table has changed since it was loaded.
    std::vector<double> condition_highs{};
  };
  struct Join {
    uint32_t tables = 0;  ///< Bit i stands for table i.
    double estimate = 0;
    double low = 0;
    double high = 0;  ///< Infinite if there is no bound.
    bool exact = false;
    std::string obstacle{};  ///< If there is one, there are no figures.
  };

  std::vector<Table> tables;
  std::vector<std::vector<std::string>> equality_obstacles;  ///< For each column of each equality.
  /// Each table alone, and each set of tables that the equalities connect, smallest first.
  std::vector<Join> joins;
  bool complete = true;  ///< False if larger joins were left out, for their number or for the time.
};

/// Asks a server for join sizes, and does nothing else. It is also in the small library `synopsis::client`, which needs
/// neither RocksDB nor FFTW. One thread may use it at a time.
class SYNOPSIS_API JoinClient {
 public:
  /// Takes tcp://host:port or tls://host:port, and does not connect yet.
  explicit JoinClient(const std::string& address, std::string token = "", const std::string& tls_ca = "");
  JoinClient(JoinClient&&) noexcept;
  JoinClient& operator=(JoinClient&&) noexcept;
  ~JoinClient();

  /// Connects if it must, and returns or throws within `timeout`. It asks `cancelled` after each signal, and every
  /// 50 ms. What it returns fits the request, and has no figure that is NaN, negative or outside its interval.
  /// ErrorCode::bad_input and ErrorCode::over_limit are about this request, and other codes about the server.
  JoinEstimates estimate(const JoinRequest& request, std::chrono::milliseconds timeout,
                         const std::function<bool()>& cancelled = {});

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace synopsis
