#pragma once

#include "engine/families/sample/estimators/sampled_table.h"
#include "query/read/merger.h"
#include "query/read/read_log.h"

namespace synopsis::core {

/// Count sketches added up, ready for arithmetic.
struct SketchSum {
  std::vector<double> counters;
  double rows = 0;
};

/// A selection's synopses in the forms that the estimators take. Sums skip the partitions that lack the synopsis.
class Synopses {
 public:
  Synopses(const Snapshot& snapshot, Cache& cache, Budget& budget, ReadLog& log)
      : merger_(snapshot, cache, budget), cache_(cache), budget_(budget), log_(log) {}

  /// Its synopsis is null if nothing is selected. `hashes` caps an AKMV's, as in `combine`.
  Entry merged(const Selection& selection, const Spec& spec, size_t hashes = 0);
  MultisetPtr multiset(const Selection& selection, const Spec& spec, size_t hashes = 0);
  std::shared_ptr<const SketchSum> sketch_sum(const Selection& selection, const Spec& spec);
  /// One part for each partition, or for each of the `sample_pieces`. They count against the budget once for each
  /// answer.
  const SampledTable& samples(const Selection& selection);
  size_t samples_read() const { return order_.size(); }
  /// Lets go of those that were read since there were so many.
  void forget_samples_since(size_t read);

 private:
  Merger merger_;
  Cache& cache_;
  Budget& budget_;
  ReadLog& log_;
  using SamplesKey = std::pair<uint64_t, uint64_t>;
  std::map<SamplesKey, SampledTable> samples_;
  std::vector<SamplesKey> order_;
};

}  // namespace synopsis::core
