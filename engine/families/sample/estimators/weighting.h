#pragma once

// Chooses how the rows of a join are weighted: which key leads each table, and which tables share a key weight.
// docs/sample.md has the terms. The choice depends on the samples and the join's shape, and not on the filters.

#include <array>

#include "engine/families/sample/estimators/key_weights.h"

namespace synopsis::core {

/// Tables that are weighted together, given the hash of the key that they join on; or one table alone.
struct Block {
  std::vector<size_t> tables;  ///< The first carries the key weight.
  KeyWeights weights;
};

struct TableWeighting {
  std::optional<size_t> block{};  ///< None for a whole table, and for one without keys.
  std::string lead{};             ///< The block's key here.
  bool post_stratified = false;
  /// Other key columns with so few rows a key that their hashes serve as further draws.
  std::vector<std::pair<std::string, std::shared_ptr<const KeyProfile>>> routes{};
};

/// A key with so much of a join that a table's missing it cannot be made up for by weights.
struct DominantKey {
  uint64_t key = 0;
  uint64_t lead = 0;            ///< The key, or the column of it that leads.
  uint32_t sparse_members = 0;  ///< As bits, the tables that would hold no row of it unless its hash were low.
};

struct GroupWeighting {
  std::vector<std::shared_ptr<const KeyProfile>> profiles{};  ///< By table; null for one that is no member.
  /// By table, the key's columns with the lead first.
  std::vector<std::vector<std::string>> keys{};
  size_t lead_position = 0;  ///< Among the key's columns.
  std::vector<DominantKey> dominant{};
};

struct Weighting {
  /// The join is not whole.
  explicit Weighting(const SampledJoin& join, const ProfileSource& profiles = make_profile);

  std::vector<TableWeighting> tables;
  std::vector<GroupWeighting> groups;
  std::vector<Block> blocks;
};

/// The ways in which one row could have come into its sample.
struct RowRoutes {
  /// A uniform number, a draw or a key's hash, which keeps the row if it is under a threshold.
  struct Route {
    uint64_t source = 0;  ///< Equal for the same number.
    double chance = 0;
    bool taken = false;
  };
  static constexpr size_t most_routes = 4;

  uint64_t lead = null_hash;
  double lead_chance = 0;  ///< That the lead's hash keeps the row.
  bool covered = false;    ///< It did.
  std::array<Route, most_routes> others{};
  size_t size = 0;

  /// That any route but the lead's keeps the row.
  double chance() const;
  /// The first of those that did, or null.
  const Route* taken() const;
};

/// Reads the routes of one part's rows.
class RouteReader {
 public:
  /// Both must outlive it.
  RouteReader(const SampledPart& part, const TableWeighting& weighting);

  RowRoutes of(size_t row) const;
  /// Of the row's lead, or null.
  const Stratum* stratum(size_t row) const;

 private:
  const SampleData& data_;
  const RowStrata* strata_;  ///< Null for a whole part.
  std::optional<size_t> lead_;
  std::vector<std::pair<size_t, const KeyProfile*>> routes_;
};

}  // namespace synopsis::core
