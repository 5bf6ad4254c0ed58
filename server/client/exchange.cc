#include "server/client/exchange.h"

#include <capnp/message.h>

#include "server/native/wire_errors.h"
#include "storage/capnp_text.h"

namespace synopsis::core {

bool is_remote(std::string_view location) { return location.starts_with("tcp://") || location.starts_with("tls://"); }

std::string request_frame(uint64_t id, const FillRequest& fill) {
  capnp::MallocMessageBuilder message(128);
  wire::Request::Builder request = message.initRoot<wire::Request>();
  request.setVersion(wire::CURRENT_VERSION);
  request.setId(id);
  request.setMarkedOptions(true);
  fill(request);
  return to_frame(message);
}

std::string receive_for(uint64_t id, Channel& channel, const Budget& budget) {
  std::string frame = channel.receive(budget);
  read_frame(frame, [&](capnp::MessageReader& message) {
    const wire::Response::Reader response = message.getRoot<wire::Response>();
    if (response.getId() != id && (response.getId() != 0 || !response.hasError()))
      fail(ErrorCode::io, "the server answered another request than this one");
  });
  return frame;
}

void read_response(const std::string& frame, wire::Response::Which expected, const ReadResponse& read) {
  read_frame(frame, [&](capnp::MessageReader& message) {
    const wire::Response::Reader response = message.getRoot<wire::Response>();
    if (response.which() == expected) read(response);
    if (response.hasError()) throw read_error(response.getError());
    if (response.which() != expected) fail(ErrorCode::io, "the server's response does not fit the request");
  });
}

Greeting greet(Channel& channel, uint64_t id, const std::string& token, const Budget& budget) {
  const auto fill = [&](wire::Request::Builder request) { request.initHello().setToken(text_of(token)); };
  channel.send(request_frame(id, fill), budget);
  Greeting greeting;
  read_response(receive_for(id, channel, budget), wire::Response::HELLO, [&](wire::Response::Reader response) {
    greeting = {response.getHello().getSeed(), response.getHello().getMaxFrameBytes()};
  });
  return greeting;
}

}  // namespace synopsis::core
