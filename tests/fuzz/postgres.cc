// PostgreSQL's messages, fed in pieces, and all that answers them. The first byte says how far the start-up has come.

#include "server/postgres/conversation.h"
#include "server/postgres/messages.h"
#include "tests/fuzz/fuzz.h"

using namespace synopsis;        // NOLINT(google-build-using-namespace)
using namespace synopsis::fuzz;  // NOLINT(google-build-using-namespace)
using postgres::MessageWriter;

namespace {

enum Mode : uint8_t { from_the_start, with_a_token, started, as_one_query, modes };

std::string startup() {
  return MessageWriter().begin('-').int32(3 << 16).text("user").text("u").text("").take().substr(1);
}

std::string extended(std::string_view query) {
  MessageWriter out;
  out.begin('P').text("s").text(query).int16(1).int32(1700);
  out.begin('D').bytes("S").text("s");
  out.begin('B')
      .text("p")
      .text("s")
      .int16(1)
      .int16(1)
      .int16(1)
      .int32(10)
      .int16(1)
      .int16(0)
      .int32(0)
      .int16(2)
      .int16(1)
      .int16(1);
  out.begin('D').bytes("P").text("p");
  out.begin('E').text("p").int32(1);
  out.begin('C').bytes("S").text("s");
  return out.begin('S').take();
}

/// Every response is whole messages, and none is an internal error.
void check(std::string_view response) {
  while (response.size() > 1) {
    const std::string_view message = response.substr(0, postgres::message_size(response, false, UINT64_MAX).value());
    if (message[0] == 'E' && message.find(std::string_view("\0CXX000\0", 8)) != std::string_view::npos)
      throw std::logic_error("an internal error");
    response = response.substr(postgres::message_size(response, false, UINT64_MAX).value());
  }
}

}  // namespace

extern "C" int LLVMFuzzerInitialize(const int* count, char*** arguments) {
  const std::filesystem::path folder = (*arguments)[*count - 1];
  if (!std::filesystem::is_directory(folder)) return 0;
  MessageWriter sasl;
  sasl.begin('p').text("SCRAM-SHA-256").int32(11).bytes("n,,n=,r=abc").begin('p').bytes("c=biws,r=abc,p=AAAA");
  std::vector<std::pair<Mode, std::string>> seeds = {
      {from_the_start,
       postgres::big_endian(8, 4) + postgres::big_endian(80877103, 4) + startup() + extended("a[$1].x")},
      {with_a_token, startup() + sasl.take()},
      {started, extended("select f, count(*) from a where x = $1 group by 1")},
      {started, extended("select oid, typname from pg_type where typlen > $1 order by 2 desc")}};
  for (const char* query :
       {"copy (select * from a limit 0) to stdout; copy (rows(a)) to stdout (format binary); set search_path = s, "
        "public",
        "begin read only; savepoint s; set local statement_timeout = '1s'; show all; rollback to s; release s; commit",
        "select n.nspname, count(distinct a.attname), string_agg(a.attname, ',' order by a.attnum) from pg_class c "
        "left join "
        "pg_namespace n on n.oid = c.relnamespace, pg_attribute a where a.attrelid = 'a'::regclass group by 1 having "
        "true",
        "with t (i) as (values (1), (2)) select row_number() over (partition by i order by 1), (array[i, null])[1], "
        "exists (select from pg_index x where x.k = i) from t join t u using (i) union all select 1, 'a', true limit 2",
        "select case when relname ~ '^(a|[b-c]+.*)$' then E'a\\n' || version() else nullif(relkind, 'r') end from "
        "pg_class, "
        "generate_series(1, 3) i, unnest(string_to_array('a,b', ',')) u where u = any (array(select 'a')) and i "
        "between 1 and 2",
        "save s = a.x; a[$d].x & s for each d in a; explain rows(a); drop s; deallocate all; discard all"})
    seeds.emplace_back(as_one_query, query);
  for (size_t i = 0; i < seeds.size(); ++i)
    std::ofstream(folder / std::to_string(i), std::ios::binary) << static_cast<char>(seeds[i].first) << seeds[i].second;
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static const std::shared_ptr<LocalBackend> backend = small_warehouse();
  static const ServerOptions limits = {
      .max_frame_bytes = 1 << 20, .max_query_bytes = 1 << 26, .max_query_time = std::chrono::seconds(1)};
  static Service open(backend, limits);
  static Service guarded(backend, {.token = "token"});
  static const std::array protocols = {postgres::protocol(open, backend), postgres::protocol(guarded, backend)};
  if (size == 0) return 0;
  const auto mode = static_cast<Mode>(data[0] % modes);
  const std::string rest(text_of_input(data, size).substr(1));
  const std::string input = mode == as_one_query ? startup() + MessageWriter().begin('Q').text(rest).take()
                            : mode == started    ? startup() + rest
                                                 : rest;
  Session session = (mode == with_a_token ? guarded : open).open_session("fuzzer");
  // A write would change what later inputs find.
  if (mode != with_a_token) session.access = Access::read;
  const std::unique_ptr<Conversation> conversation = protocols.at(mode == with_a_token ? 1 : 0).open(session);
  tolerate_refusal([&] {
    for (size_t at = 0, step = 8; at < input.size() && !session.hang_up; at += std::exchange(step, 1 + size % 97)) {
      conversation->append(std::string_view(input).substr(at, step));
      for (std::optional<std::string> request; !session.hang_up && (request = conversation->next());) {
        conversation->lane_of(*request);
        check(conversation->respond(*request));
      }
    }
  });
  if (mode == with_a_token && session.access != Access::none) throw std::logic_error("it got in without the token");
  return 0;
}
