#pragma once

#include "server/protocol.capnp.h"
#include "synopsis/error.h"

namespace synopsis::core {

void write_error(wire::Error::Builder out, const Error& error);
Error read_error(wire::Error::Reader in);

}  // namespace synopsis::core
