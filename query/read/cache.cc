#include "query/read/cache.h"

#include "engine/values/hash.h"

namespace synopsis::core {

size_t Cache::Hash::operator()(const Address& key) const noexcept {
  return mix(key.subject + reinterpret_cast<uintptr_t>(key.shelf) * murmur::c1) ^ key.detail;
}

size_t Cache::bytes() const {
  const std::lock_guard lock(mutex_);
  return bytes_;
}

std::shared_ptr<const void> Cache::find_any(const Address& key, Use use) {
  const std::lock_guard lock(mutex_);
  const auto found = places_.find(key);
  if (found == places_.end()) return nullptr;
  const auto item = found->second;
  const Use before = item->use;
  item->use = std::max(before, use);
  items(item->use).splice(items(item->use).begin(), items(before), item);
  return item->value;
}

void Cache::insert_any(const Address& key, std::shared_ptr<const void> value, size_t bytes, Use use) {
  constexpr size_t overhead = 200;
  bytes += overhead;
  if (bytes > capacity_ / 2) return;
  std::list<Item> evicted;  // Freed after the lock is let go.
  const std::lock_guard lock(mutex_);
  if (places_.contains(key)) return;
  items(use).push_front({key, std::move(value), bytes, use});
  places_.emplace(key, items(use).begin());
  for (bytes_ += bytes; bytes_ > capacity_;) {
    std::list<Item>& from = by_products_.empty() ? direct_ : by_products_;
    bytes_ -= from.back().bytes;
    places_.erase(from.back().key);
    evicted.splice(evicted.begin(), from, std::prev(from.end()));
  }
}

}  // namespace synopsis::core
