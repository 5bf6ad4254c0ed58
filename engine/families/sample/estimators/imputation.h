#pragma once

// A dominant key that some table is blind to is given the rows that other keys have there, and the interval allows for
// its having none or all that a key can.

#include <map>
#include <mutex>

#include "engine/families/sample/estimators/join_sums.h"

namespace synopsis::core {

struct Imputed {
  double value = 0;
  /// How far the truth may lie below and above that, at 95%.
  double below = 0;
  double above = 0;
  double variance = 0;  ///< From sampling the keys' rows in the tables that are not blind.
};

class Imputation {
 public:
  /// Both must outlive it.
  Imputation(const SampledJoin& join, const JoinDesign& design) : join_(join), design_(design) {}

  /// For one group, once the rows have been passed up and down. Where the rows show nothing of other keys, what the
  /// first call found stands in, so that call should have all the query's rows. Later ones may run side by side.
  Imputed of(size_t group, const JoinRows& rows, const JoinSums& sums);

 private:
  /// What some tables, together, send for a key.
  struct KeyModel {
    double mean = 0;
    double if_any = 1;  ///< When it is not 0.
    double most = 1;
    double donors = 0;     ///< The dominant keys that it was seen on.
    double of_donors = 0;  ///< The mean over those alone.
    double largest_donor = 0;
  };
  /// Of the sum of what the other tables send for the keys that just these tables are blind to.
  double offered_variance(size_t group, uint32_t blind, const JoinRows& rows, const JoinSums& sums) const;
  /// What they send for those of the keys that may all be in a set, or all out of it, whatever the donors are.
  double peerless(size_t group, uint32_t blind, const KeyModel& model, const JoinSums& sums) const;
  KeyModel model(size_t group, uint32_t blind, const JoinRows& rows, const JoinSums& sums);

  const SampledJoin& join_;
  const JoinDesign& design_;
  std::mutex mutex_;
  std::map<std::pair<size_t, uint32_t>, KeyModel> first_models_;
};

}  // namespace synopsis::core
