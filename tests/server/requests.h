#pragma once

#include <capnp/message.h>

#include "server/native/frames.h"
#include "server/native/wire.h"
#include "tests/support/engine_support.h"

namespace synopsis::test {

inline std::string execute_frame(const std::string& statements, uint64_t id = 1, uint16_t version = 1) {
  capnp::MallocMessageBuilder message;
  auto request = message.initRoot<wire::Request>();
  request.setVersion(version);
  request.setId(id);
  request.initExecute().setStatements(statements);
  return to_frame(message);
}

}  // namespace synopsis::test
