#pragma once

#include "server/protocol.capnp.h"
#include "synopsis/joins.h"

namespace synopsis::core {

void write_join_request(wire::JoinRequest::Builder out, const JoinRequest& request);
JoinRequest read_join_request(wire::JoinRequest::Reader in);

void write_join_estimates(wire::JoinEstimates::Builder out, const JoinEstimates& estimates);
/// Throws unless they fit the request, and their figures could be true.
JoinEstimates read_join_estimates(wire::JoinEstimates::Reader in, const JoinRequest& request);

}  // namespace synopsis::core
