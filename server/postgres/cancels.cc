#include "server/postgres/cancels.h"

#include "engine/base/bytes.h"
#include "server/postgres/scram.h"

namespace synopsis::core::postgres {

Cancels::Ticket::Ticket(Cancels& all) : all_(all) {
  const std::lock_guard lock(all.mutex_);
  do {
    key_ = load<uint64_t>(random_bytes(8).data()) >> 1;
  } while (!all.flags_.try_emplace(key_, &cancelled_).second);
}

Cancels::Ticket::~Ticket() {
  const std::lock_guard lock(all_.mutex_);
  all_.flags_.erase(key_);
}

void Cancels::cancel(uint64_t key) {
  const std::lock_guard lock(mutex_);
  if (const auto found = flags_.find(key); found != flags_.end()) *found->second = true;
}

}  // namespace synopsis::core::postgres
