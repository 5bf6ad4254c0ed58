#pragma once

// Variances by linearisation. An estimate's influence from a source is what that one random number adds to its error,
// so its variance is the sum of its influences' squares, and a covariance is a sum of products.

#include "engine/families/sample/estimators/join_design.h"

namespace synopsis::core {

/// One estimate's influences. It costs only the sources that it touches, so one serves many small totals.
class Influences {
 public:
  /// The design must outlive it.
  explicit Influences(const JoinDesign& design);

  void clear();
  /// Adds a sampled row's term in the estimate. `with_key` says that this table answers for the key weight.
  void add(size_t table, size_t row, double term, bool with_key) {
    if (term == 0) return;
    const RowDesign& design = design_.tables[table].rows[row];
    const double influence = design.spread * term;
    add_to(design.source, influence);
    if (with_key) add_to(design.key_source, design.key_spread * term);
    if (design.stratum == 0) return;
    StratumSums& sums = strata_[design.stratum];
    if (sums.rows++ == 0) touched_strata_.push_back(design.stratum);
    sums.terms += term;
    sums.squares += influence * influence;
  }
  /// After a table's last row: takes out what scaling to known counts removed from the error. Returns the variance
  /// that small strata cannot show, should their rows differ.
  double finish_table(size_t table);

  const std::vector<uint32_t>& sources() const { return sources_; }
  double of(uint32_t source) const { return values_[source]; }

 private:
  struct StratumSums {
    double terms = 0;
    double squares = 0;
    size_t rows = 0;
    double mean = 0;  ///< Of a term over its weight, if it is to be taken out.
  };
  void add_to(uint32_t source, double influence) {
    if (source == 0) return;
    if (std::exchange(touched_[source], 1) == 0) sources_.push_back(source);
    values_[source] += influence;
  }

  const JoinDesign& design_;
  std::vector<double> values_;
  std::vector<uint8_t> touched_;
  std::vector<uint32_t> sources_;
  std::vector<StratumSums> strata_;
  std::vector<uint32_t> touched_strata_;
};

/// The regression estimator. A control is a sum whose true value is known, so its error is known too; an estimate gives
/// up the part of its own error that goes with that.
class Calibration {
 public:
  explicit Calibration(size_t sources) : leverages_(sources + 1) {}

  /// Leaves out a control that adds nothing to the others, or that rests on too few sources.
  void add_control(const Influences& influences, double estimate, double truth);

  /// After the last control.
  void finish();

  struct Adjusted {
    double value = 0;
    double variance = 0;
  };
  Adjusted adjust(double value, const Influences& influences) const;

 private:
  /// Fitting shrinks a source's residual by one less its leverage, and this undoes it as the jackknife would.
  double inflation(uint32_t source) const { return 1 / ((1 - leverages_[source]) * (1 - leverages_[source])); }

  /// The controls' influences, made orthonormal, and their errors in the same terms.
  std::vector<std::vector<double>> bases_;
  std::vector<double> errors_;
  std::vector<double> leverages_;
  double unexplained_ = 0;        ///< The largest relative error of a control that its variance did not allow for.
  std::vector<double> products_;  ///< Of each two bases, inflated.
};

}  // namespace synopsis::core
