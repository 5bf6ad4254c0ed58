#pragma once

#include <cstdint>
#include <list>
#include <memory>
#include <mutex>
#include <unordered_map>

namespace synopsis::core {

/// Decoded and merged synopses, least recently used out first. Keys are made of stamps, which a write never reuses, so
/// no entry can go stale: it just stops being asked for. Safe to share between threads.
class Cache {
  struct Address {
    const void* shelf = nullptr;
    uint64_t subject = 0;
    uint64_t detail = 0;

    bool operator==(const Address&) const = default;
  };

 public:
  /// Names a T. Only a shelf makes one, so a key cannot find a value of another type.
  template <typename T>
  class Key {
    friend class Cache;
    explicit Key(Address address) : address_(address) {}
    Address address_;
  };

  /// One kind of entry. It is told from the others by its address, so declare it once, for the program's lifetime.
  template <typename T>
  struct Shelf {
    Key<T> key(uint64_t subject, uint64_t detail = 0) const { return Key<T>({this, subject, detail}); }
  };

  /// By-products, the parts of something that is cached too, go before all else. Otherwise reading one long range
  /// would push out the few merged blocks that stand for all the others.
  enum class Use : uint8_t { by_product, direct };

  explicit Cache(size_t capacity) : capacity_(capacity) {}
  size_t capacity() const { return capacity_; }
  size_t bytes() const;

  template <typename T>
  std::shared_ptr<const T> find(const Key<T>& key, Use use = Use::direct) {
    return std::static_pointer_cast<const T>(find_any(key.address_, use));
  }
  template <typename T>
  void insert(const Key<T>& key, std::type_identity_t<std::shared_ptr<const T>> value, size_t bytes,
              Use use = Use::direct) {
    insert_any(key.address_, std::move(value), bytes, use);
  }

  /// `make()` returns a T, and `bytes(value)` its size. Two threads that miss at once both make it.
  template <typename T, typename Make, typename Bytes>
  std::shared_ptr<const T> get(const Key<T>& key, Make make, Bytes bytes, Use use = Use::direct) {
    if (auto found = find(key, use)) return found;
    const std::shared_ptr<const T> made(new T(make()));  // Unlike make_shared, this needs no move.
    insert(key, made, sizeof(T) + bytes(*made), use);
    return made;
  }

 private:
  struct Item {
    Address key;
    std::shared_ptr<const void> value;
    size_t bytes;
    Use use;
  };
  struct Hash {
    size_t operator()(const Address& key) const noexcept;
  };
  std::shared_ptr<const void> find_any(const Address& key, Use use);
  void insert_any(const Address& key, std::shared_ptr<const void> value, size_t bytes, Use use);
  std::list<Item>& items(Use use) { return use == Use::direct ? direct_ : by_products_; }

  size_t capacity_;
  mutable std::mutex mutex_;
  size_t bytes_ = 0;
  std::list<Item> direct_;  ///< Most recently used first.
  std::list<Item> by_products_;
  std::unordered_map<Address, std::list<Item>::iterator, Hash> places_;
};

}  // namespace synopsis::core
