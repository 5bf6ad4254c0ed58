#pragma once

// The key weight of docs/sample.md: a step function of a key's hash whose mean is 1. It is high where the hash keeps
// the key's rows in several tables at once, and flat where the draws do as well without it.

#include "engine/families/sample/estimators/key_profile.h"

namespace synopsis::core {

/// A table whose rows are weighted given the hash of one key.
struct BlockMember {
  struct Part {
    double rows = 0;
    double covered = 1;  ///< The share of the hashes for which it keeps all rows.
    double chance = 1;   ///< Of any other row.
  };
  std::shared_ptr<const KeyProfile> profile;  ///< Of the lead.
  double cluster = 1;                         ///< Of the joined key, which may have further columns.
  std::vector<Part> parts;
  bool post_stratified = false;  ///< The weights of a counted key's rows are scaled to their number.

  /// The mean of (1 - chance) / chance over its rows, for a key whose hash lies between two shares.
  double odds(double from, double to) const;
  /// The entries over which a lead's sampling errors average out in a join.
  double entries_of(const ListedKey* lead) const;
};

/// A key's rows are scaled to their number if so many are expected among the draws: then 98% of keys have one.
inline constexpr double least_expected_draws = 4;

class KeyWeights {
 public:
  explicit KeyWeights(std::vector<BlockMember> members);

  /// The shares of the hashes at which the steps end. The last is 1.
  const std::vector<double>& bounds() const { return bounds_; }
  /// The weight on each step.
  std::vector<double> steps(uint64_t key) const;
  /// At the key's own hash.
  double weight(uint64_t key) const;
  /// The variance of an unlisted key's estimated size, over that size squared.
  double relative_variance() const { return relative_variance_; }

  /// Makes a key's weight 1, whatever its hash.
  void flatten(uint64_t key) { flat_[key] = 1; }

 private:
  bool is_ordinary(uint64_t key) const;
  /// For each step, one over the second moment of the key's estimated size, given a hash in that step.
  std::vector<double> precisions(uint64_t key) const;
  double mean_of(std::span<const double> steps) const;

  std::vector<BlockMember> members_;
  std::vector<double> bounds_;
  std::vector<std::vector<double>> odds_;  ///< For each member and step.
  std::vector<double> uncovered_odds_;     ///< For each member.
  std::vector<double> ordinary_;           ///< The steps of a key that no member lists.
  double relative_variance_ = 0;
  HashMap<char> flat_;
};

}  // namespace synopsis::core
