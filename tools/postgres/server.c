#include "tools/postgres/server.h"

#include <common/hashfn.h>
#include <common/string.h>
#include <mb/pg_wchar.h>
#include <miscadmin.h>
#include <port/atomics.h>
#include <portability/instr_time.h>
#include <sys/mman.h>

#include "tools/postgres/settings.h"

/// Until when a server is left alone. Two that fail at once and share a slot only get asked sooner.
struct Failure {
  pg_atomic_uint64 settings;
  pg_atomic_uint64 until;
};
#define FAILURE_SLOTS 64

static struct Failure own_failures[FAILURE_SLOTS];
static struct Failure* failures = own_failures;

void share_failures(void) {
  void* shared = mmap(NULL, sizeof own_failures, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (shared != MAP_FAILED) failures = shared;
}

static double now_in_milliseconds(void) {
  instr_time now;
  INSTR_TIME_SET_CURRENT(now);
  return INSTR_TIME_GET_MILLISEC(now);
}

/// The timeout is among them, so that one session's impatience does not stop the others.
static uint64 hash_settings(void) {
  const char* const texts[] = {settings.server, settings.token_file, settings.tls_ca};
  uint64 hash = hash_bytes_uint32_extended(settings.timeout, settings.retry_after);
  for (size_t i = 0; i < lengthof(texts); ++i)
    hash = hash_bytes_extended((const unsigned char*)texts[i], (int)strlen(texts[i]), hash);
  return hash;
}

const char* why_left_alone(void) {
  const uint64 hash = hash_settings();
  struct Failure* failure = &failures[hash % FAILURE_SLOTS];
  if (pg_atomic_read_u64(&failure->settings) != hash) return NULL;
  const double left = (double)pg_atomic_read_u64(&failure->until) - now_in_milliseconds();
  return left > 0 ? psprintf("the server has failed, and is left alone for another %.0f ms", left) : NULL;
}

static void note_failure(const char* cause) {
  const uint64 hash = hash_settings();
  struct Failure* failure = &failures[hash % FAILURE_SLOTS];
  pg_atomic_write_u64(&failure->until, (uint64)now_in_milliseconds() + settings.retry_after);
  pg_atomic_write_u64(&failure->settings, hash);
  ereport(LOG, errmsg("pg_synopsis plans without %s for %d ms: %s", settings.server, settings.retry_after, cause),
          errhidestmt(true));
}

static bool cancelled(void) { return (QueryCancelPending || ProcDiePending) && INTERRUPTS_CAN_BE_PROCESSED(); }

/// A copy that is valid in the database's encoding.
static const char* kept(const char* text) {
  if (text == NULL) return NULL;
  char* copy = pstrdup(text);
  if (GetDatabaseEncoding() != PG_UTF8 || !pg_verifymbstr(copy, (int)strlen(copy), true)) pg_clean_ascii(copy);
  return copy;
}

/// Planning may call a function that plans again, and that would end the bridge's answer.
static void keep_answer(struct Exchange* exchange) {
  for (int t = 0; t < exchange->table_count; ++t) {
    struct AskedTable* table = &exchange->tables[t];
    table->obstacle = kept(table->obstacle);
    for (int c = 0; c < table->condition_count; ++c)
      table->conditions[c].obstacle = kept(table->conditions[c].obstacle);
  }
  for (int c = 0; c < exchange->column_count; ++c) exchange->columns[c].obstacle = kept(exchange->columns[c].obstacle);
  struct JoinSize* joins = palloc(exchange->join_count * sizeof *joins);
  for (int j = 0; j < exchange->join_count; ++j) {
    joins[j] = exchange->joins[j];
    joins[j].obstacle = kept(joins[j].obstacle);
  }
  exchange->joins = joins;
}

const char* ask_server(struct Exchange* exchange, double* milliseconds_left) {
  const int allowed = (int)*milliseconds_left;
  if (allowed < Max(1, settings.timeout / 10)) return "the statement has used up synopsis.timeout";
  const struct ServerAccess access = {settings.server, settings.token_file, settings.tls_ca};
  const double start = now_in_milliseconds();
  const char* failure = kept(bridge_exchange(&access, exchange, allowed, cancelled));
  const double waited = now_in_milliseconds() - start;
  *milliseconds_left -= waited;
  if (failure == NULL) keep_answer(exchange);
  CHECK_FOR_INTERRUPTS();
  // It is not the server's fault if the statement's other subqueries left it little time.
  const bool hurried = waited >= allowed && allowed < settings.timeout / 2;
  if (failure != NULL && !hurried && !exchange->refused) note_failure(failure);
  return failure;
}
