#pragma once

#include <postgres.h>

/// The synopsis.* parameters; docs/postgres-planner.md describes them.
struct Settings {
  bool enabled;
  char* server;
  char* token_file;
  char* tls_ca;
  int timeout;      ///< Milliseconds.
  int retry_after;  ///< Milliseconds.
  int min_rows;
};
extern struct Settings settings;

void define_settings(void);
