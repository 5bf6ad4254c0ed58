#pragma once

// A whole sample has every row, so the AKMV and the Count sketch of each of its columns need not be stored beside it.

#include "storage/catalog.h"

namespace synopsis::core {

/// What is stored in place of such a synopsis.
struct Derivation {
  std::string column;
  Method method = Method::akmv;
  Params params{};

  /// Throws ErrorCode::damaged unless `sample` is a whole sample with the column.
  Entry from(const SynopsisPtr& sample, uint64_t seed) const;
};

/// How the synopsis with this id might be derived from the sample. It still has to be compared with what that gives.
std::optional<Derivation> derivation_of(uint64_t id, const Synopsis& synopsis, const SynopsisPtr& sample);

}  // namespace synopsis::core
