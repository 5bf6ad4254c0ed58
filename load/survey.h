#pragma once

// The first pass of a load: what a table's cells are like, in bounded memory.

#include "engine/input/file_set.h"
#include "engine/sets/hash_sample.h"
#include "load/personal.h"
#include "load/spellings.h"

namespace synopsis::core {

struct ColumnSurvey {
  std::string name;
  Spellings spellings{};
  TextShapes shapes{};
  HashSample values{};       ///< As an `auto` column would hash them, without the words for NULL.
  double hottest_share = 0;  ///< Of its cells, those of the most frequent value, about.

  uint64_t cells() const { return spellings.typed() + spellings.codes + spellings.words; }
  double distinct() const {
    return std::min(static_cast<double>(values.size()) / values.share(), static_cast<double>(cells()));
  }
  bool repeats() const;
};

struct TableSurvey {
  std::vector<ColumnSurvey> columns;
  uint64_t rows = 0;
  bool semicolons = false;
};

/// Under this seed, whatever the warehouse's is.
inline constexpr uint64_t survey_seed = 0;

/// Of the options, it heeds `threads`, `progress`, `skip_bad_rows`, `nulls` and `time_format`.
TableSurvey survey(std::span<const InputSource> sources, const BuildOptions& options);

}  // namespace synopsis::core
