#pragma once

#include "engine/base/fail.h"
#include "engine/families/hash_sketch/field.h"

namespace synopsis::core {

struct SketchCell {
  int64_t count = 0;
  uint64_t sum = 0;      ///< Of the values, modulo 2^61 - 1. Zero in a `linear_jd`, whose slots are the values.
  uint64_t squares = 0;  ///< Of their squares.

  static SketchCell of(uint64_t hash, int64_t weight) {
    const uint64_t sum = field::times(hash % field::prime, field::residue(weight));
    return {weight, sum, field::times(sum, hash % field::prime)};
  }
  void add(const SketchCell& other) {
    *this = {checked_add(count, other.count), field::plus(sum, other.sum), field::plus(squares, other.squares)};
  }
  bool empty() const { return count == 0 && sum == 0 && squares == 0; }
  /// Whether it holds one value, however many times.
  bool single() const { return count > 0 && field::times(sum, sum) == field::times(field::residue(count), squares); }
};

}  // namespace synopsis::core
