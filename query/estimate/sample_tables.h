#pragma once

// A table's samples as one query sees them, with all that the tallies let it know exactly.

#include "query/estimate/sample_rows.h"

namespace synopsis::core {

/// For each key column of a table, the hashes that its conditions name.
using NamedKeys = std::map<std::string, const std::vector<uint64_t>*>;

/// For each table. What names a key in one table names it in all that join on it.
std::vector<NamedKeys> named_keys(const JoinGraph& graph);

struct TableRows {
  SampledTable table;
  SampledRows rows;  ///< That pass the conditions.
};

/// A part is replaced by a whole one where its tally has all that is needed, or its sample has all rows that can pass.
TableRows table_rows(const Question& question, const Scan& scan, const SampleNeeds& needs, const NamedKeys& named,
                     Evaluator& evaluator);

/// The source without the tables that change nothing: whole ones that it reads no value of, and in which every row of
/// their one neighbour is known to find exactly one row.
Source without_idle_lookups(const Question& question, Source source);

}  // namespace synopsis::core
