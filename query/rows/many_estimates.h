#pragma once

// Each estimate's interval fails now and then, so among many some are sure to. A figure that one failure would spoil
// has to allow for that.

#include "query/expression/cell.h"

namespace synopsis::core {

/// The least or the greatest of cells, which are added one by one.
class ExtremeOfMany {
 public:
  ExtremeOfMany(bool greatest, Reading reading) : greatest_(greatest), reading_(reading) {}

  void add(const Cell& value, const Weight& weight);
  /// NULL if nothing was added.
  Cell result(double confidence) const;

 private:
  bool greatest_;
  Reading reading_;
  std::vector<Cell> estimates_;  ///< The estimated numbers, whose intervals `result` widens.
  Cell others_;                  ///< The extreme of all other cells.
};

/// A number of rows, which the intervals of estimates have let in or ruled out.
class CountOfMany {
 public:
  void add(const Weight& weight);
  const Weight& sum() const { return sum_; }
  Weight result(double confidence) const;

 private:
  Weight sum_ = Weight::exactly(0);
  double undecided_ = 0;
  double taken_in_ = 0;  ///< On the word of an interval, as is the next.
  double ruled_out_ = 0;
};

}  // namespace synopsis::core
