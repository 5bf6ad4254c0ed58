#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

namespace synopsis::core {

/// An open-addressing map from non-zero 64-bit keys. Inserting may move the values.
template <typename Value>
class HashMap {
 public:
  struct Slot {
    uint64_t key = 0;
    Value value{};
  };

  explicit HashMap(size_t expected = 0) { allocate(std::bit_ceil(expected * 2 + 4)); }

  size_t size() const { return size_; }
  size_t memory() const { return slots_.size() * sizeof(Slot); }

  Value& operator[](uint64_t key) {
    Slot* slot = &slots_[locate(key)];
    if (slot->key == 0) [[unlikely]] {
      if (size_ >= most_) {
        grow();
        slot = &slots_[locate(key)];
      }
      ++size_;
      slot->key = key;
    }
    return slot->value;
  }

  const Value* find(uint64_t key) const {
    const Slot& slot = slots_[locate(key)];
    return slot.key == 0 ? nullptr : &slot.value;
  }
  Value* find(uint64_t key) { return const_cast<Value*>(std::as_const(*this).find(key)); }

  /// Starts to load the slot at which a search for this key begins.
  void prefetch(uint64_t key) const { __builtin_prefetch(&slots_[key * multiplier_ >> shift_]); }

  /// The entries, in no useful order.
  std::vector<Slot> entries() const {
    std::vector<Slot> out(size_ + 1);
    size_t next = 0;
    for (const Slot& slot : slots_) {
      out[next] = slot;
      next += slot.key != 0 ? 1 : 0;
    }
    out.pop_back();
    return out;
  }

  void clear() { allocate(slots_.size()); }

 private:
  size_t locate(uint64_t key) const {
    // The multiplier differs with the capacity: else copying one map into a smaller one would pile its keys up.
    size_t index = key * multiplier_ >> shift_;
    while (slots_[index].key != key && slots_[index].key != 0) index = (index + 1) & mask_;
    return index;
  }

  void allocate(size_t capacity) {
    slots_.assign(capacity, Slot{});
    size_ = 0;
    mask_ = capacity - 1;
    shift_ = 64 - std::countr_zero(capacity);
    multiplier_ = 0x9E3779B97F4A7C15 * (2 * shift_ + 1);
    // A small map stays sparse, since a collision costs a mispredicted branch on every row with that key.
    most_ = capacity <= 4096 && capacity >= 64 ? capacity / 8 : capacity / 2;
  }

  void grow() {
    const std::vector<Slot> old = entries();
    allocate(slots_.size() * (slots_.size() >= 32 && slots_.size() < 16384 ? 4 : 2));
    for (const Slot& slot : old) slots_[locate(slot.key)] = slot;
    size_ = old.size();
  }

  std::vector<Slot> slots_;
  size_t size_ = 0;
  size_t most_ = 0;
  size_t mask_ = 0;
  uint64_t multiplier_ = 0;
  uint64_t shift_ = 0;
};

}  // namespace synopsis::core
