#include "engine/values/tuples.h"

#include <algorithm>

#include "engine/values/hash.h"

namespace synopsis::core {

std::vector<uint64_t> tuple_hashes(std::span<const std::span<const uint64_t>> columns) {
  std::vector<uint64_t> hashes(columns[0].size());
  for (size_t position = 0; position < columns.size(); ++position) {
    for (size_t row = 0; row < hashes.size(); ++row) {
      hashes[row] = add_terms(hashes[row], tuple_term(columns[position][row], position, columns.size()));
    }
  }
  return hashes;
}

std::span<const uint64_t> key_hashes(std::span<const std::span<const uint64_t>> columns,
                                     std::vector<uint64_t>& buffer) {
  if (columns.size() == 1) return columns[0];
  buffer.assign(columns[0].begin(), columns[0].end());
  for (const std::span<const uint64_t> column : columns.subspan(1)) {
    std::transform(buffer.begin(), buffer.end(), column.begin(), buffer.begin(), extend_key);
  }
  return buffer;
}

}  // namespace synopsis::core
