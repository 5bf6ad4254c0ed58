#include "engine/families/sample/estimators/influence.h"

#include <array>
#include <cmath>

namespace synopsis::core {
namespace {

/// A total that has less than one in so many of a stratum's rows gains next to nothing from its count.
constexpr size_t sparse_in_stratum = 16;
/// Reading rows by stratum takes about so many times as long as reading them in order.
constexpr size_t scattered_cost = 6;
/// A control whose fit one source would decide for over half is left out.
constexpr double most_leverage = 0.5;
/// So is one that is off by more standard errors than this, since its variance cannot be right. Nor can those of other
/// totals, so each of them may then be off by the same share.
constexpr double most_error = 6;
/// Each takes a pass over all sources for each earlier one.
constexpr size_t most_controls = 16;
/// What is left of a control below this share of its size is rounding.
constexpr double rounding = 1e-6;

/// Four sums side by side, since the compiler may not reorder one.
double dot(std::span<const double> a, std::span<const double> b) {
  std::array<double, 4> sums = {};
  size_t i = 0;
  for (; i + sums.size() <= a.size(); i += sums.size()) {
    for (size_t lane = 0; lane < sums.size(); ++lane) sums[lane] += a[i + lane] * b[i + lane];
  }
  for (; i < a.size(); ++i) sums[0] += a[i] * b[i];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

}  // namespace

Influences::Influences(const JoinDesign& design)
    : design_(design), values_(design.sources + 1), touched_(design.sources + 1) {
  for (const TableDesign& table : design.tables) strata_.resize(std::max(strata_.size(), table.post_strata.size() + 1));
}

void Influences::clear() {
  for (const uint32_t source : sources_) {
    values_[source] = 0;
    touched_[source] = 0;
  }
  sources_.clear();
}

double Influences::finish_table(size_t table) {
  const TableDesign& design = design_.tables[table];
  double unseen = 0;
  size_t fitted_rows = 0;
  for (const uint32_t number : touched_strata_) {
    StratumSums& sums = strata_[number];
    const PostStratum& stratum = design.post_strata[number - 1];
    if (stratum.rows.size() > sparse_in_stratum * sums.rows) continue;
    sums.mean = sums.terms / stratum.weight;
    fitted_rows += stratum.rows.size();
    // Half a row that differs. With two rows and even odds, that makes up exactly for the fitted mean.
    unseen += 0.5 * sums.squares / static_cast<double>(stratum.rows.size());
  }
  const auto fit = [&](const RowDesign& row) {
    if (const double mean = strata_[row.stratum].mean; mean != 0)
      add_to(row.source, -row.spread * row.own_weight * mean);
  };
  const bool in_order = fitted_rows * scattered_cost > design.rows.size();
  if (in_order) std::ranges::for_each(design.rows, fit);
  for (const uint32_t number : touched_strata_) {
    if (!in_order && strata_[number].mean != 0) {
      for (const uint32_t index : design.post_strata[number - 1].rows) fit(design.rows[index]);
    }
    strata_[number] = {};
  }
  touched_strata_.clear();
  return unseen;
}

void Calibration::add_control(const Influences& influences, double estimate, double truth) {
  if (bases_.size() == most_controls || influences.sources().empty()) return;
  std::vector<double> basis(leverages_.size());
  for (const uint32_t source : influences.sources()) basis[source] = influences.of(source);
  double error = estimate - truth;
  for (size_t j = 0; j < bases_.size(); ++j) {
    const double shared = dot(basis, bases_[j]);
    for (size_t source = 0; source < basis.size(); ++source) basis[source] -= shared * bases_[j][source];
    error -= shared * errors_[j];
  }
  const double norm = std::sqrt(dot(basis, basis));
  if (!(norm > rounding * std::abs(estimate))) return;
  if (std::abs(error) > most_error * norm) {
    unexplained_ = std::max(unexplained_, std::min(std::abs(error / estimate), 1.0));
    return;
  }
  for (double& each : basis) each *= 1 / norm;
  for (size_t source = 0; source < basis.size(); ++source) {
    if (leverages_[source] + basis[source] * basis[source] > most_leverage) return;
  }
  for (size_t source = 0; source < basis.size(); ++source) leverages_[source] += basis[source] * basis[source];
  bases_.push_back(std::move(basis));
  errors_.push_back(error / norm);
}

void Calibration::finish() {
  const size_t size = bases_.size();
  products_.assign(size * size, 0);
  std::vector<double> inflated(size == 0 ? 0 : leverages_.size());
  for (size_t i = 0; i < size; ++i) {
    for (uint32_t source = 0; source < inflated.size(); ++source)
      inflated[source] = inflation(source) * bases_[i][source];
    for (size_t j = 0; j <= i; ++j) products_[i * size + j] = dot(inflated, bases_[j]);
  }
}

// A residual is the influence less its projection on the bases. Its square is expanded, so that only the sources that
// the estimate touches need be read.
Calibration::Adjusted Calibration::adjust(double value, const Influences& influences) const {
  const size_t size = bases_.size();
  std::vector<double> slopes(size);
  std::vector<double> inflated_slopes(size);
  double variance = 0;
  for (const uint32_t source : influences.sources()) {
    const double influence = influences.of(source);
    const double inflated = influence * inflation(source);
    variance += inflated * influence;
    for (size_t j = 0; j < size; ++j) {
      slopes[j] += influence * bases_[j][source];
      inflated_slopes[j] += inflated * bases_[j][source];
    }
  }
  for (size_t i = 0; i < size; ++i) {
    value -= slopes[i] * errors_[i];
    variance -= 2 * slopes[i] * inflated_slopes[i];
    for (size_t j = 0; j <= i; ++j) variance += (i == j ? 1 : 2) * slopes[i] * slopes[j] * products_[i * size + j];
  }
  return {value, std::max(variance, 0.0) + std::pow(unexplained_ * value, 2)};
}

}  // namespace synopsis::core
