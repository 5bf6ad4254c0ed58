#include "synopsis/server.h"

#include <capnp/message.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include <future>
#include <thread>

#include "server/client/channel.h"
#include "server/native/wire.h"
#include "storage/records.h"
#include "tests/server/requests.h"
#include "tests/support/engine_support.h"

namespace synopsis::test {
namespace {

using namespace std::chrono_literals;

/// "id: estimate" or "id: error".
std::string next_response(Channel& channel) {
  std::string text;
  read_frame(channel.receive(Budget(60s, 0, {})), [&](capnp::MessageReader& message) {
    const auto response = message.getRoot<wire::Response>();
    text = std::to_string(response.getId()) + ": ";
    if (response.hasError()) text += string_of(response.getError().getMessage());
    if (!response.hasError() && response.getResults()[0].getAnswers().size() > 0)
      text += std::to_string(std::lround(response.getResults()[0].getAnswers()[0].getEstimate()));
  });
  return text;
}

void write_certificate(const std::string& certificate_path, const std::string& key_path) {
  const std::unique_ptr<EVP_PKEY, void (*)(EVP_PKEY*)> key(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256"),
                                                           EVP_PKEY_free);
  const std::unique_ptr<X509, void (*)(X509*)> certificate(X509_new(), X509_free);
  X509_set_version(certificate.get(), 2);
  X509_gmtime_adj(X509_getm_notBefore(certificate.get()), -60);
  X509_gmtime_adj(X509_getm_notAfter(certificate.get()), 3600);
  X509_NAME* name = X509_get_subject_name(certificate.get());
  X509_NAME_add_entry_by_txt(name, "CN", MBSTRING_ASC, reinterpret_cast<const unsigned char*>("test"), -1, -1, 0);
  X509_set_issuer_name(certificate.get(), name);
  X509_set_pubkey(certificate.get(), key.get());
  X509_EXTENSION* address = X509V3_EXT_conf_nid(nullptr, nullptr, NID_subject_alt_name, "IP:127.0.0.1");
  X509_add_ext(certificate.get(), address, -1);
  X509_EXTENSION_free(address);
  X509_sign(certificate.get(), key.get(), EVP_sha256());
  using Bio = std::unique_ptr<BIO, int (*)(BIO*)>;
  PEM_write_bio_X509(Bio(BIO_new_file(certificate_path.c_str(), "w"), BIO_free).get(), certificate.get());
  PEM_write_bio_PrivateKey(Bio(BIO_new_file(key_path.c_str(), "w"), BIO_free).get(), key.get(), nullptr, nullptr, 0,
                           nullptr, nullptr);
}

class Serving : public WarehouseTest {
 protected:
  void SetUp() override { roll("t", "p", {1, 2, 3}); }

  void serve(ServerOptions options = {}) {
    options.listen = "127.0.0.1:0";
    options.log = [this](const std::string& line) { log += line + "\n"; };
    server = std::make_unique<Server>(warehouse, options);
  }
  Warehouse client(const OpenOptions& options = {}) const { return Warehouse::open(server->address(), options); }
  Channel raw() const { return {Address::parse(server->address().substr(6)), nullptr, Budget(10s, 0, {})}; }

  std::string log;
  std::unique_ptr<Server> server;
};

TEST_F(Serving, EveryOperationWorksRemotelyAndIsLogged) {
  serve();
  Warehouse remote = client();
  const std::vector<std::string> texts = {"a", "é", "😀"};
  remote.roll_in("s", Columns{{"x", texts}}, {.build = {.partition = "remote"}});
  roll_text("s", "x\na\né\n😀\n");
  EXPECT_EQ(remote.query("s.x").estimate, 3);
  remote.import_theta("i", "x", remote.export_theta("t.x"), {.partition = "p"});
  EXPECT_EQ(remote.partitions("i").at(0).rows, std::nullopt);
  EXPECT_EQ(remote.tables().size(), 3U);
  EXPECT_EQ(remote.profile({"t", "i"}).overlaps.at(0).jaccard, 1);
  EXPECT_TRUE(remote.verify().damage.empty());
  EXPECT_THAT(error_of([&] { remote.query("t.y\x1B"); }), StartsWith("bad_input"));
  const std::vector<Metric> metrics = remote.stats();
  const auto failures = std::find_if(metrics.begin(), metrics.end(), [](const Metric& metric) {
    return metric.name == "synopsis_request_failures_total" && metric.labels == "operation=\"execute\"";
  });
  ASSERT_NE(failures, metrics.end());
  EXPECT_EQ(failures->value, 1);
  EXPECT_THAT(error_of([&] { Warehouse::open(scratch.path("w")); }), HasSubstr(server->address()));
  EXPECT_THAT(error_of([&] { client({.read_only = true}).execute("drop table t"); }), StartsWith("denied"));
  server->stop();
  EXPECT_THAT(log, AllOf(HasSubstr("rolled into \"s\": 3 rows"), HasSubstr("execute failed"), Not(HasSubstr("\x1B"))));
  EXPECT_THAT(error_of([&] { remote.tables(); }), StartsWith("io"));
}

TEST_F(Serving, PipelinedRequestsAreAnsweredInOrder) {
  serve();
  Channel channel = raw();
  std::string frames = execute_frame("save s = t.x", 1);
  for (uint64_t id = 2; id < 200; ++id) frames += execute_frame(id == 100 ? "nothing" : "s", id);
  channel.send(frames.substr(0, 13));
  channel.send(frames.substr(13));
  EXPECT_EQ(next_response(channel), "1: ");
  for (uint64_t id = 2; id < 200; ++id)
    EXPECT_THAT(next_response(channel), StartsWith(std::to_string(id) + (id == 100 ? ": there is no" : ": 3")));
}

TEST_F(Serving, TokensGrantReadingOrWriting) {
  EXPECT_THAT(error_of([&] { Server(warehouse, {.listen = "0.0.0.0:0"}); }),
              AllOf(StartsWith("denied"), HasSubstr("needs a token")));
  EXPECT_THAT(error_of([&] { serve({.token = "same", .read_token = "same"}); }), HasSubstr("must differ"));
  serve({.token = "writer", .read_token = "reader"});
  EXPECT_THAT(error_of([&] { client({.token = "wrong!"}); }), StartsWith("denied"));
  Channel anonymous = raw();
  anonymous.send(execute_frame("t.x"));
  EXPECT_THAT(next_response(anonymous), HasSubstr("needs a token"));
  Channel greedy = raw();
  greedy.send(execute_frame(std::string(10000, ' ')));
  EXPECT_THAT(next_response(greedy), HasSubstr("above the limit"));
  Warehouse reader = client({.token = "reader"});
  EXPECT_EQ(reader.query("t.x").estimate, 3);
  const Integers one = {1};
  const Parts parts = Parts::build(reader.definition("t"), Columns{{"x", one}}, {.partition = "q"});
  const std::vector<std::function<void()>> writes = {
      [&] { reader.execute("save s = t.x"); }, [&] { reader.commit(parts); },
      [&] { reader.roll_out("t", {.selector = "p"}); }, [&] { reader.merge("t", "p", "q"); },
      [&] { reader.import_theta("i", "x", reader.export_theta("t.x"), {.partition = "p"}); }};
  for (const auto& write : writes) EXPECT_THAT(error_of(write), StartsWith("denied"));
  EXPECT_EQ(client({.token = "writer"}).commit(parts).rows, 1U);
}

TEST_F(Serving, TlsChecksTheCertificate) {
  write_certificate(scratch.path("cert.pem"), scratch.path("key.pem"));
  serve({.tls_cert = scratch.path("cert.pem"), .tls_key = scratch.path("key.pem")});
  Warehouse remote = client({.tls_ca = scratch.path("cert.pem")});
  const Integers values = range(1, 50000);
  remote.roll_in("big", Columns{{"x", values}}, {{.keys = {"x"}}, {.partition = "p"}});
  EXPECT_EQ(remote.export_theta("big.x"), warehouse.export_theta("big.x"));
  EXPECT_THAT(error_of([&] { client(); }), HasSubstr("not trusted"));
  const std::string port = server->address().substr(server->address().rfind(':'));
  EXPECT_THAT(error_of([&] { Warehouse::open("tls://localhost" + port, {.tls_ca = scratch.path("cert.pem")}); }),
              HasSubstr("hostname mismatch"));
  EXPECT_THAT(error_of([&] { Warehouse::open("tcp://127.0.0.1" + port); }), HasSubstr("TLS"));
}

TEST_F(Serving, BadFramesGetAnErrorAndOthersAreStillServed) {
  serve({.threads = 1, .max_frame_bytes = 1 << 20, .max_buffered_bytes = 300000});
  std::vector<Channel> stalled;
  for (int i = 0; i < 20; ++i) stalled.emplace_back(raw()).send(execute_frame("t.x").substr(0, 20));
  const std::map<std::string, std::string> frames = {
      {"GET / HTTP/1.1\r\n\r\n", "not a frame"},
      {from_hex("00000000ffffff7f"), "above the limit"},
      {from_hex("0000000001000000ffffffffffffffff"), "not a valid message"},
      {execute_frame(std::string(900000, ' ')), "too many large requests"},
      {execute_frame("t.x", 1, 0), "protocol version 0"},
      {execute_frame("t.x", 1, 2), "protocol version 2"}};
  for (const auto& [frame, expected] : frames) {
    Channel channel = raw();
    channel.send(frame);
    EXPECT_THAT(next_response(channel), HasSubstr(expected));
    EXPECT_EQ(client().query("t.x").estimate, 3);
  }
  EXPECT_THAT(error_of([&] { client().execute(std::string(2 << 20, ' ')); }), HasSubstr("frame limit"));
}

TEST_F(Serving, ARollInMayBeLargerThanAFrame) {
  serve({.max_frame_bytes = 1 << 16, .max_buffered_bytes = 1 << 20});
  Warehouse remote = client();
  const auto roll_in = [&](const std::string& table, int64_t values) {
    remote.roll_in(table, Columns{{"x", range(1, values)}}, {{.size = 1 << 20}, {.partition = "p"}});
  };
  roll_in("large", 60'000);
  EXPECT_EQ(exact("large.x"), 60'000);
  EXPECT_THAT(error_of([&] { roll_in("large", 60'000); }), StartsWith("conflict"));
  EXPECT_THAT(error_of([&] { roll_in("larger", 300'000); }), HasSubstr("max_buffered_mb"));
  EXPECT_EQ(remote.tables().size(), 2U);

  capnp::MallocMessageBuilder message;
  auto request = message.initRoot<wire::Request>();
  request.setVersion(1);
  request.initStage().setOffset(5);
  Channel channel = raw();
  channel.send(to_frame(message));
  EXPECT_THAT(next_response(channel), HasSubstr("does not follow"));
}

TEST_F(Serving, AClientThatDoesNotReadHoldsNoThread) {
  roll("wide", "p", range(1, 4000));
  serve({.threads = 1});
  capnp::MallocMessageBuilder message;
  message.initRoot<wire::Request>().setVersion(1);
  message.getRoot<wire::Request>().setExportTheta("wide.x");
  Channel deaf = raw();
  for (int i = 0; i < 600; ++i) deaf.send(to_frame(message));
  for (int i = 0; i < 300; ++i) ASSERT_EQ(client().query("t.x").estimate, 3);
}

TEST_F(Serving, ConnectionsAreLimitedAndIdleOnesClosed) {
  serve({.max_connections = 2});
  const Warehouse first = client();
  const Warehouse second = client();
  EXPECT_THAT(error_of([&] { client(); }), AllOf(StartsWith("busy"), HasSubstr("2 connections")));
  EXPECT_EQ(first.query("t.x").estimate, 3);
  server.reset();
  serve({.max_idle_time = 300ms});
  const Warehouse patient = client();
  Channel idle = raw();
  EXPECT_THAT(error_of([&] { next_response(idle); }), HasSubstr("closed the connection"));
  EXPECT_EQ(patient.query("t.x").estimate, 3);  // It connects again by itself.
}

TEST_F(Serving, QueriesAreLimitedInTimeAndMemory) {
  roll("big", "p", range(1, 20000), {{.keys = {"x"}}});
  serve({.max_query_bytes = 200000, .max_query_time = 200ms});
  EXPECT_THAT(error_of([&] { client().query("join(big a, big b on a.x = b.x) using count_sketch"); }),
              AllOf(StartsWith("over_limit"), HasSubstr("200.0 kB")));
  std::string endless;
  for (int i = 0; i < 100000; ++i) endless += "big.x - big.x;";
  EXPECT_THAT(error_of([&] { client().execute(endless); }), AllOf(StartsWith("over_limit"), HasSubstr("200 ms")));
  EXPECT_EQ(client().query("t.x").estimate, 3);
}

TEST_F(Serving, ShippedSynopsesAreCheckedAgainstTheDefinition) {
  serve();
  Warehouse remote = client();
  const Integers values = {1, 2};
  const Parts good = Parts::build(remote.definition("t"), Columns{{"x", values}}, {.partition = "q"});
  Delivery foreign = decode_delivery(good.serialize());
  foreign.partitions[0].entries[42] = foreign.partitions[0].entries.begin()->second;
  EXPECT_THAT(error_of([&] { remote.commit(Parts::parse(encode(foreign))); }),
              HasSubstr("not one that the table keeps"));
  Delivery inflated = decode_delivery(good.serialize());
  inflated.partitions[0].rows = 1;
  EXPECT_THAT(error_of([&] { remote.commit(Parts::parse(encode(inflated))); }), StartsWith("conflict"));
  remote.execute("alter table t (x key)");
  EXPECT_THAT(error_of([&] { remote.commit(good); }), HasSubstr("definition of table \"t\" changed"));
  EXPECT_EQ(remote.partitions("t").size(), 1U);
}

TEST_F(Serving, StoppingAnswersWhatWasReceived) {
  serve();
  Channel channel = raw();
  channel.send(execute_frame("t.x"));
  ASSERT_EQ(next_response(channel), "1: 3");
  std::string frames;
  for (int i = 0; i < 30; ++i) frames += execute_frame("save s" + std::to_string(i) + " = t.x");
  channel.send(frames);
  server->stop();
  for (int i = 0; i < 30; ++i) EXPECT_EQ(next_response(channel), "1: ");
  EXPECT_EQ(exact("s29"), 3);
}

TEST_F(Serving, TenThousandPartitionsWhileASecondClientIsServedAndBacksUp) {
  serve();
  Integers parts;
  Integers values;
  for (int64_t i = 0; i < 2000000; ++i) values.push_back(parts.emplace_back(i / 200) * 100 + i % 200);
  auto large = std::async(std::launch::async, [&] {
    Warehouse remote = client();
    remote.roll_in("many", Columns{{"p", parts}, {"x", values}}, {.build = {.partition_by = "p", .only = {"x"}}});
    return remote.query("many.x");
  });
  const Warehouse second = client();
  int served = 0;
  for (; large.wait_for(5ms) != std::future_status::ready; ++served) ASSERT_EQ(second.query("t.x").estimate, 3);
  const Answer answer = large.get();
  EXPECT_GT(served, 0);
  EXPECT_NEAR(answer.estimate, 1000100, 15000);
  EXPECT_EQ(answer.partitions, 10000U);
  second.backup(scratch.path("copy"));
  EXPECT_EQ(Warehouse::open(scratch.path("copy")).query("many.x").estimate, answer.estimate);
}

TEST_F(Serving, ConcurrentAppendsRollOutsAndQueries) {
  serve();
  Warehouse shared = client();
  std::vector<std::jthread> threads;
  for (int64_t thread = 0; thread < 4; ++thread) {
    threads.emplace_back([&, thread] {
      for (int64_t i = 0; i < 15; ++i) {
        const Integers value = {100 + thread * 100 + i};
        const std::string own = "own" + std::to_string(thread);
        shared.roll_in("t", Columns{{"x", value}}, {{}, {.partition = "p"}, {IfExists::append}});
        shared.roll_in("t", Columns{{"x", value}}, {{}, {.partition = own}});
        EXPECT_EQ(shared.query("t[" + own + "].x & t[p].x").estimate, 1);
        shared.roll_out("t", {.selector = own});
      }
    });
  }
  threads.clear();
  EXPECT_EQ(exact("t.x"), 63);
}

}  // namespace
}  // namespace synopsis::test
