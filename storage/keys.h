#pragma once

// The keys of the store. Numbers are big-endian, so that keys sort as they do.

#include <cstdint>
#include <string>
#include <string_view>

namespace synopsis::core::keys {

inline std::string number(uint64_t value) {
  std::string bytes(8, '\0');
  for (size_t i = 0; i < 8; ++i) bytes[i] = static_cast<char>(value >> (56 - 8 * i));
  return bytes;
}

/// The first key after all that start with `prefix`.
inline std::string after(std::string prefix) {
  while (prefix.back() == '\xFF') prefix.pop_back();
  ++prefix.back();
  return prefix;
}

// The catalog's keys sort together, and before all others.
inline constexpr std::string_view warehouse = "A";
inline constexpr std::string_view tables = "B";
inline constexpr std::string_view tracks = "C";
inline constexpr std::string_view hot_keys = "H";  ///< Of format 1. They are not read, and go with their table.
inline constexpr std::string_view all_synopses = "S";
inline constexpr std::string_view saved_sets = "V";
inline constexpr std::string_view marks = "W";  ///< They sort last. See recovery.h.

inline std::string table(std::string_view folded) { return std::string(tables).append(folded); }
inline std::string track(uint64_t key) { return std::string(tracks) + number(key); }
inline std::string hot_keys_of(uint64_t table_id) { return std::string(hot_keys) + number(table_id); }
inline std::string saved_set(std::string_view folded) { return std::string(saved_sets).append(folded); }
inline std::string mark(uint64_t stamp) { return std::string(marks) + number(stamp); }

// Prefixes of what a table owns.
inline std::string batches(uint64_t table_id) { return "I" + number(table_id); }
inline std::string links(uint64_t table_id) { return "L" + number(table_id); }
inline std::string partitions(uint64_t table_id) { return "P" + number(table_id); }
inline std::string synopses(uint64_t table_id) { return std::string(all_synopses) + number(table_id); }

/// By spec and then by stamp, so that one column's synopses over a run of partitions lie together.
inline std::string synopsis(uint64_t table_id, uint64_t id, uint64_t stamp) {
  return synopses(table_id) + number(id) + number(stamp);
}

/// The records of one level's roll-ups, by their first partitions. Level 0 is the table's account. They lie among the
/// synopses, since like those they are not in the ledger.
inline std::string roll_ups(uint64_t table_id, unsigned level) {
  return synopses(table_id) + number(0) + static_cast<char>(level);
}

}  // namespace synopsis::core::keys
