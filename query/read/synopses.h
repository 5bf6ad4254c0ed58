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

/// A selection's synopses in the forms that the estimators take. Every selected partition must have the synopsis.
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

 private:
  Merger merger_;
  Cache& cache_;
  Budget& budget_;
  ReadLog& log_;
  std::map<std::pair<uint64_t, uint64_t>, SampledTable> samples_;
};

}  // namespace synopsis::core
