#include "engine/values/hash.h"

#include "engine/values/murmur.h"

namespace synopsis::core {

uint64_t murmur3(std::string_view bytes, uint64_t seed) {
  auto [first, second] = murmur::absorb(bytes, seed);
  first += second;
  return mix(first) + mix(second + first);
}

}  // namespace synopsis::core
