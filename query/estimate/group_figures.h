#pragma once

// A figure for each group of a source's sampled rows.

#include "query/estimate/grouped_rows.h"
#include "query/estimate/sample_values.h"

namespace synopsis::core {

/// `figure` is called as by `GroupedRows::map`.
Breakdown by_group(const Question& question, const GroupedRows& rows,
                   const std::function<Cell(const JoinRows&)>& figure, bool reads_arguments = false);

/// For a figure that goes with each group's size. `sampled` gets each group's sampled entries.
Breakdown by_size(const Question& question, const GroupedRows& rows, const GroupedRows::Sizes& sizes,
                  const std::function<Cell(const JoinRows&, const SampledSize&)>& figure,
                  HashMap<double>* sampled = nullptr);

/// For the question's sum or average. The rows must outlive it.
ValueFigures figures_of(const Question& question, const GroupedRows& rows);

}  // namespace synopsis::core
