#pragma once

// The boundary between the extension's C and the client's C++. PostgreSQL's errors jump over destructors, and its
// frames cannot be unwound, so nothing behind this calls PostgreSQL and no exception comes out of it.

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

// These mirror synopsis/joins.h. An obstacle is null for what was used.

struct AskedCondition {
  const char* text;
  const char* obstacle;
  double high;
};

struct AskedTable {
  const char* schema;
  const char* name;
  int condition_count;
  struct AskedCondition* conditions;
  const char* obstacle;
  double rows;
};

/// The columns of one equality stand together.
struct AskedColumn {
  int equality;
  int table;
  const char* name;
  const char* obstacle;
};

struct JoinSize {
  uint32_t tables;
  double estimate;
  double low;
  double high;
  const char* obstacle;
};

struct Exchange {
  int table_count;
  struct AskedTable* tables;
  int column_count;
  struct AskedColumn* columns;
  int join_count;
  const struct JoinSize* joins;
  bool refused;  ///< After a failure: the fault was this request's, and the server is well.
};

struct ServerAccess {
  const char* address;
  const char* token_file;
  const char* tls_ca;
};

/// Fills in the obstacles, the tables' rows and the joins, and returns null; or returns why it failed. What it points
/// to lasts until the next call.
const char* bridge_exchange(const struct ServerAccess* access, struct Exchange* exchange, int milliseconds,
                            bool (*cancelled)(void));

#ifdef __cplusplus
}
#endif
