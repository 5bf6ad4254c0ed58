#pragma once

// How a table's rows spread over the values of a key, as far as its samples tell. Profiles choose among estimators that
// are all unbiased, so they need only be roughly right.

#include "engine/families/sample/estimators/sampled_join.h"

namespace synopsis::core {

struct ListedKey {
  double rows = 0;            ///< In the parts that list it.
  double counted_rows = 0;    ///< Of those, in parts that know their number exactly.
  double expected_draws = 0;  ///< Of the counted rows, the entries that their draws would select.
  double least_chance = 1;    ///< Of a draw, in the parts that list it.
  bool heavy = false;
  uint64_t first_column = 0;  ///< Of a key of several columns.
};

struct KeyProfile {
  /// The key's first column is the one whose hash counts.
  KeyProfile(const SampledTable& table, std::span<const std::string> key);

  double rows = 0;    ///< Without a NULL in the key.
  double values = 0;  ///< Distinct.
  /// The entries that the key of a random entry has, among keys that are not listed. If all are, among all.
  double cluster = 1;
  double copies = 1;          ///< Rows an entry.
  bool complete = true;       ///< Every key is listed.
  bool counted = true;        ///< And with its exact rows.
  HashMap<ListedKey> listed;  ///< Of a key of several columns, the frequent ones, with estimated rows.
  double heaviest_share = 0;  ///< Of the rows, that one listed key has.

  /// The entries of a key.
  double entries_of(const ListedKey* key) const {
    return key == nullptr ? cluster : std::max(key->rows / copies, complete ? 1 : cluster);
  }

 private:
  void list_keys(const SampledTable& table, const std::string& column);
  void list_tuples(const SampledTable& table, std::span<const std::string> key);
  void measure_unlisted(const SampledTable& table, std::span<const std::string> key);
};

/// Makes a profile, or finds one that was made before.
using ProfileSource =
    std::function<std::shared_ptr<const KeyProfile>(const SampledTable&, std::span<const std::string>)>;
inline std::shared_ptr<const KeyProfile> make_profile(const SampledTable& table, std::span<const std::string> key) {
  return std::make_shared<KeyProfile>(table, key);
}

}  // namespace synopsis::core
