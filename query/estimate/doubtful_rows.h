#pragma once

#include "query/estimate/question.h"

namespace synopsis::core {

/// Widens a sum or an average over rows of which some may be in a set or not. Neither grows with its rows, so some of
/// those may move it further than all do. `of_fewest` has the figures without any of them.
void allow_for_any_doubtful_rows(const Question& question, const Breakdown& of_fewest, const std::string& note,
                                 Breakdown& out);

}  // namespace synopsis::core
