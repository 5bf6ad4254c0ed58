#pragma once

// Requests and responses on a client's channel.

#include "server/client/channel.h"
#include "server/protocol.capnp.h"

namespace synopsis::core {

using FillRequest = std::function<void(wire::Request::Builder)>;
using ReadResponse = std::function<void(wire::Response::Reader)>;

bool is_remote(std::string_view location);

std::string request_frame(uint64_t id, const FillRequest& fill);

/// Throws unless the response is to this request, or is about the connection.
std::string receive_for(uint64_t id, Channel& channel, const Budget& budget);

/// Calls `read` if the response has the expected content, and then throws the response's error, if it has one.
void read_response(const std::string& frame, wire::Response::Which expected, const ReadResponse& read);

struct Greeting {
  uint32_t seed = 0;
  uint64_t frame_limit = 0;
};
Greeting greet(Channel& channel, uint64_t id, const std::string& token, const Budget& budget);

}  // namespace synopsis::core
