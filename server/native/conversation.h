#pragma once

#include "server/conversation.h"

namespace synopsis::core {

/// That of protocol.capnp. The service must outlive it.
Protocol native_protocol(Service& service);

}  // namespace synopsis::core
