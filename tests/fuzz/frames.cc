// The frame reader, fed in pieces, and the service behind it.

#include "server/native/frames.h"

#include <capnp/message.h>

#include "server/native/conversation.h"
#include "server/native/wire.h"
#include "storage/records.h"
#include "tests/fuzz/fuzz.h"

using namespace synopsis;        // NOLINT(google-build-using-namespace)
using namespace synopsis::fuzz;  // NOLINT(google-build-using-namespace)

namespace {

const std::shared_ptr<LocalBackend>& backend() {
  static const std::shared_ptr<LocalBackend> warehouse = small_warehouse();
  return warehouse;
}

}  // namespace

extern "C" int LLVMFuzzerInitialize(const int* count, char*** arguments) {
  const std::filesystem::path folder = (*arguments)[*count - 1];
  if (!std::filesystem::is_directory(folder)) return 0;
  const std::vector<int64_t> cells = {1, 2, 2};
  const std::string parts = encode(build(backend()->plan("a", {}, true),
                                         Columns{{"x", cells}, {"y", cells}, {"f", cells}}, {.partition = "0"}, true));
  for (int kind = 0; kind < 5; ++kind) {
    capnp::MallocMessageBuilder message(kind == 0 ? 2 : 1024);
    auto request = message.initRoot<wire::Request>();
    request.setVersion(1);
    if (kind == 0) request.initExecute().setStatements("a.x & b.y");
    if (kind == 1) request.initDefinition().setTable("a");
    if (kind == 2) request.initCommit().setParts(data_of(parts));
    if (kind == 2) request.getCommit().setIfExists(wire::Request::Commit::IfExists::APPEND);
    if (kind == 3) request.initImportTheta().setSketch(data_of(backend()->export_theta("a.x", {})));
    if (kind == 4) request.setStartBackup();
    std::ofstream(folder / std::to_string(kind), std::ios::binary) << to_frame(message);
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static Service service(backend(), {.max_frame_bytes = 1 << 16, .max_query_time = std::chrono::seconds(2)});
  Session session = service.open_session("fuzzer");
  const std::unique_ptr<Conversation> conversation = native_protocol(service).open(session);
  tolerate_refusal([&] {
    for (size_t at = 0; at < size; at += 1 + size % 97) {
      conversation->append(text_of_input(data, size).substr(at, 1 + size % 97));
      while (const auto frame = conversation->next()) {
        conversation->lane_of(*frame);
        read_frame(conversation->respond(*frame), [](capnp::MessageReader& message) {
          if (message.getRoot<wire::Response>().getError().getCode() == wire::Error::Code::INTERNAL)
            throw std::logic_error("an internal error");
        });
      }
    }
  });
  return 0;
}
