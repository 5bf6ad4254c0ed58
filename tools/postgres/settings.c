#include "tools/postgres/settings.h"

#include <limits.h>
#include <utils/guc.h>

struct Settings settings;

static bool check_server(char** value, void** extra pg_attribute_unused(), GucSource source pg_attribute_unused()) {
  if (**value == '\0' || strncmp(*value, "tcp://", 6) == 0 || strncmp(*value, "tls://", 6) == 0) return true;
  GUC_check_errhint("Write tcp://host:port or tls://host:port.");
  return false;
}

void define_settings(void) {
  DefineCustomBoolVariable("synopsis.enabled", "Takes row estimates from the synopsis server.", NULL, &settings.enabled,
                           true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
  DefineCustomStringVariable("synopsis.server", "The synopsis server, as tcp://host:port or tls://host:port.", NULL,
                             &settings.server, "", PGC_SUSET, 0, check_server, NULL, NULL);
  DefineCustomStringVariable("synopsis.token_file", "A file whose first line is the synopsis server's token.", NULL,
                             &settings.token_file, "", PGC_SUSET, GUC_SUPERUSER_ONLY, NULL, NULL, NULL);
  DefineCustomStringVariable("synopsis.tls_ca", "A PEM file with the certificates to trust for the synopsis server.",
                             NULL, &settings.tls_ca, "", PGC_SUSET, GUC_SUPERUSER_ONLY, NULL, NULL, NULL);
  DefineCustomIntVariable("synopsis.timeout", "The longest that planning a statement waits for the synopsis server.",
                          NULL, &settings.timeout, 500, 1, 3600 * 1000, PGC_USERSET, GUC_UNIT_MS, NULL, NULL, NULL);
  DefineCustomIntVariable("synopsis.retry_after", "How long a synopsis server that has failed is left alone.", NULL,
                          &settings.retry_after, 10 * 1000, 0, INT_MAX, PGC_SUSET, GUC_UNIT_MS, NULL, NULL, NULL);
  // PostgreSQL reads so many rows in about a millisecond, which is what a small request takes.
  DefineCustomIntVariable("synopsis.min_rows", "A query that has fewer rows to read is planned without the server.",
                          NULL, &settings.min_rows, 10 * 1000, 0, INT_MAX, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
  MarkGUCPrefixReserved("synopsis");
}
