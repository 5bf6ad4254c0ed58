#include "query/read/cache.h"

#include "engine/values/hash.h"

namespace synopsis::core {

size_t Cache::Hash::operator()(const Key& key) const noexcept {
  return mix(key.subject + static_cast<uint64_t>(key.kind) * murmur::c1) ^ key.detail;
}

size_t Cache::bytes() const {
  const std::lock_guard lock(mutex_);
  return bytes_;
}

std::shared_ptr<const void> Cache::find_any(const Key& key) {
  const std::lock_guard lock(mutex_);
  const auto found = places_.find(key);
  if (found == places_.end()) return nullptr;
  items_.splice(items_.begin(), items_, found->second);
  return found->second->value;
}

void Cache::insert(const Key& key, std::shared_ptr<const void> value, size_t bytes) {
  constexpr size_t overhead = 200;
  bytes += overhead;
  if (bytes > capacity_ / 2) return;
  std::list<Item> evicted;  // Freed after the lock is let go.
  const std::lock_guard lock(mutex_);
  if (places_.contains(key)) return;
  items_.push_front({key, std::move(value), bytes});
  places_.emplace(key, items_.begin());
  for (bytes_ += bytes; bytes_ > capacity_; evicted.splice(evicted.begin(), items_, std::prev(items_.end()))) {
    bytes_ -= items_.back().bytes;
    places_.erase(items_.back().key);
  }
}

}  // namespace synopsis::core
