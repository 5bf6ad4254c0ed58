#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace synopsis::core {

/// The hashes of tuples, from the hashes of their columns.
std::vector<uint64_t> tuple_hashes(std::span<const std::span<const uint64_t>> columns);

/// The hashes of a key of one or more columns. They are in `buffer` if they had to be computed.
std::span<const uint64_t> key_hashes(std::span<const std::span<const uint64_t>> columns, std::vector<uint64_t>& buffer);

}  // namespace synopsis::core
