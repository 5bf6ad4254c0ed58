#include "engine/families/sample/estimators/coincidences.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace synopsis::core {
namespace {

/// The first picks find coincidences that make up 1% of a total nine times in ten.
constexpr size_t first_picks = 256;
/// More are made, up to the most, until the factor's standard error is under this share of it.
constexpr double wanted_error = 0.004;
constexpr size_t most_picks = 8192;
constexpr double picks_per_tuple = 16;
/// Bounds the work on one joined row. Further shared sources are taken as independent.
constexpr size_t most_cases = 1024;

double uniform(uint64_t index) { return static_cast<double>(mix(index + 1) >> 11) * 0x1p-53; }

/// Rows to pick from, with the running sums of their terms.
struct Urn {
  std::vector<const SampledRow*> rows;
  std::vector<double> sums;

  void add(const SampledRow& row, double term) {
    if (!(term > 0)) return;
    rows.push_back(&row);
    sums.push_back((sums.empty() ? 0 : sums.back()) + term);
  }
  const SampledRow* pick(double share) const {
    const size_t place = std::ranges::upper_bound(sums, share * sums.back()) - sums.begin();
    return rows[std::min(place, rows.size() - 1)];
  }
};

/// For each table, its row in each of so many joined rows.
std::vector<std::vector<const SampledRow*>> pick_tuples(const JoinDesign& design, const JoinSums& sums,
                                                        const JoinRows& rows, size_t picks) {
  std::vector<std::vector<const SampledRow*>> picked(rows.size());
  Urn roots;
  for (const SampledRow& row : rows[design.root]) roots.add(row, sums.term(design.root, row));
  for (size_t i = 0; i < picks; ++i)
    picked[design.root].push_back(roots.pick((static_cast<double>(i) + 0.5) / static_cast<double>(picks)));
  for (const JoinStep& step : design.steps) {
    const auto slot_of = [&](size_t table, const SampledRow& row) {
      return design.tables[table].slots[step.group][design.tables[table].index(row)];
    };
    HashMap<Urn> urns(picks);
    for (const SampledRow* row : picked[step.parent]) urns[slot_of(step.parent, *row)];
    for (const SampledRow& row : rows[step.table]) {
      if (Urn* urn = urns.find(slot_of(step.table, row))) urn->add(row, sums.term(step.table, row, step.group));
    }
    for (size_t i = 0; i < picks; ++i) {
      const Urn& urn = *urns.find(slot_of(step.parent, *picked[step.parent][i]));
      picked[step.table].push_back(urn.pick(uniform(i * rows.size() + step.table)));
    }
  }
  return picked;
}

/// The expected weight of one joined row. It is 1 if no two of its factors share a source; else the shared sources are
/// integrated out, and given those the factors are independent again.
class ExpectedWeight {
 public:
  /// The rows of one block, or one row that is in none.
  struct Factor {
    const KeyWeights* weights = nullptr;
    uint64_t lead = null_hash;
    std::vector<RowRoutes> rows{};
    std::vector<double> steps{};
  };

  explicit ExpectedWeight(std::span<Factor> factors) : factors_(factors) {}

  double value() {
    std::vector<uint64_t> sources;
    for (const Factor& factor : factors_) {
      if (factor.lead != null_hash) sources.push_back(factor.lead);
      for (const RowRoutes& row : factor.rows) {
        for (size_t i = 0; i < row.size; ++i) sources.push_back(row.others[i].source);
      }
    }
    std::ranges::sort(sources);
    size_t cases = 1;
    for (size_t i = 1; i < sources.size(); ++i) {
      if (sources[i] != sources[i - 1] || find(sources[i]) != nullptr) continue;
      std::vector<double> bounds = bounds_of(sources[i]);
      if ((cases *= bounds.size()) <= most_cases) shared_.push_back({sources[i], std::move(bounds)});
    }
    if (shared_.empty()) return 1;
    for (Factor& factor : factors_) {
      if (factor.lead != null_hash) factor.steps = factor.weights->steps(factor.lead);
    }
    return integrate(0);
  }

 private:
  struct Shared {
    uint64_t source = 0;
    std::vector<double> bounds;
    double value = 0;  ///< In the case at hand.
  };

  const Shared* find(uint64_t source) const {
    const auto found = std::ranges::find(shared_, source, &Shared::source);
    return found == shared_.end() ? nullptr : &*found;
  }

  /// The values of a source at which anything changes, ascending to 1.
  std::vector<double> bounds_of(uint64_t source) const {
    std::vector<double> bounds = {1};
    for (const Factor& factor : factors_) {
      if (factor.lead == source)
        bounds.insert(bounds.end(), factor.weights->bounds().begin(), factor.weights->bounds().end());
      for (const RowRoutes& row : factor.rows) {
        if (factor.lead == source) bounds.push_back(row.lead_chance);
        for (size_t i = 0; i < row.size; ++i) {
          if (row.others[i].source == source) bounds.push_back(row.others[i].chance);
        }
      }
    }
    std::ranges::sort(bounds);
    bounds.erase(std::unique(bounds.begin(), bounds.end()), bounds.end());
    return bounds;
  }

  template <typename Function>
  static double mean_over(std::span<const double> bounds, Function function) {
    double mean = 0;
    double from = 0;
    for (const double to : bounds) {
      if (to > from) mean += (to - from) * function((from + to) / 2);
      from = to;
    }
    return mean;
  }

  double given_lead(const Factor& factor, double lead) const {
    double weight = 1;
    if (factor.lead != null_hash)
      weight =
          factor.steps[std::ranges::upper_bound(factor.weights->bounds(), lead) - factor.weights->bounds().begin()];
    for (const RowRoutes& row : factor.rows) {
      if (lead < row.lead_chance) continue;
      double missed = 1;
      for (size_t i = 0; i < row.size; ++i) {
        const Shared* shared = find(row.others[i].source);
        missed *= shared == nullptr ? 1 - row.others[i].chance : shared->value < row.others[i].chance ? 0 : 1;
      }
      weight *= missed == 1 ? 0 : (1 - missed) / row.chance();
    }
    return weight;
  }

  double integrate(size_t next) {
    if (next < shared_.size()) {
      return mean_over(shared_[next].bounds, [&](double value) {
        shared_[next].value = value;
        return integrate(next + 1);
      });
    }
    double weight = 1;
    for (const Factor& factor : factors_) {
      const auto at = [&](double lead) { return given_lead(factor, lead); };
      const Shared* shared = find(factor.lead);
      weight *= factor.lead == null_hash ? at(0)
                : shared != nullptr      ? at(shared->value)
                                         : mean_over(bounds_of(factor.lead), at);
    }
    return weight;
  }

  std::span<Factor> factors_;
  std::vector<Shared> shared_;
};

/// Where a table joins itself, the rows of one post-stratum are a sample of fixed size. Two different ones are then
/// less likely to be in it together than their weights say.
double without_replacement(const SampledJoin& join, const JoinDesign& design,
                           const std::vector<std::vector<const SampledRow*>>& picked, size_t pick) {
  const auto row_of = [&](size_t table) -> const RowDesign* {
    const TableDesign& own = design.tables[table];
    return own.post_strata.empty() ? nullptr : &own.rows[own.index(*picked[table][pick])];
  };
  double expected = 1;
  for (size_t table = 0; table < picked.size(); ++table) {
    const RowDesign* row = row_of(table);
    if (row == nullptr || row->stratum == 0) continue;
    const PostStratum& stratum = design.tables[table].post_strata[row->stratum - 1];
    double others = 0;
    bool repeated = false;
    for (size_t earlier = 0; earlier < table; ++earlier) {
      const RowDesign* other = row_of(earlier);
      if (other == nullptr || other->stratum == 0 ||
          join.tables[earlier].parts[0].sample != join.tables[table].parts[0].sample ||
          design.tables[earlier].post_strata[other->stratum - 1].rows != stratum.rows)
        continue;
      others += 1;
      repeated |= other->source == row->source;
    }
    const double sampled = stratum.effective_rows;
    if (!repeated && others < sampled && sampled < stratum.weight)
      expected *= (1 - others / sampled) / (1 - others / stratum.weight);
  }
  return expected;
}

Correction average_over(const SampledJoin& join, const JoinDesign& design, const JoinSums& sums,
                        const Influences& influences, const JoinRows& rows, size_t picks) {
  const Weighting& weighting = *design.weighting;
  const auto picked = pick_tuples(design, sums, rows, picks);
  std::map<std::pair<size_t, uint32_t>, RouteReader> readers;
  double sum = 0;
  double squares = 0;
  double influence_sum = 0;
  double corrected_influence = 0;
  std::vector<ExpectedWeight::Factor> factors(weighting.blocks.size() + 1);
  for (size_t i = 0; i < picks; ++i) {
    for (ExpectedWeight::Factor& factor : factors) factor.rows.clear();
    double influence = 0;
    for (size_t table = 0; table < rows.size(); ++table) {
      const TableDesign& own = design.tables[table];
      if (own.rows.empty()) continue;
      const SampledRow& row = *picked[table][i];
      const TableWeighting& led = weighting.tables[table];
      const RowRoutes routes =
          readers.try_emplace({table, row.part}, join.tables[table].parts[row.part], led).first->second.of(row.row);
      ExpectedWeight::Factor& factor = factors[led.block.value_or(weighting.blocks.size())];
      factor.lead = routes.lead;
      if (led.block) factor.weights = &weighting.blocks[*led.block].weights;
      const RowDesign& weighted = own.rows[own.index(row)];
      if (!weighted.pinned) factor.rows.push_back(routes);
      influence += std::abs(influences.of(weighted.source)) + std::abs(influences.of(weighted.key_source));
    }
    const double expected = ExpectedWeight(factors).value() * without_replacement(join, design, picked, i);
    const double inverse = expected > 0 ? 1 / expected : 1;
    sum += inverse;
    squares += inverse * inverse;
    influence_sum += influence;
    corrected_influence += influence * inverse;
  }
  const auto count = static_cast<double>(picks);
  return {sum / count, std::max(squares / count - std::pow(sum / count, 2), 0.0) / count,
          std::max(sum / count, influence_sum > 0 ? corrected_influence / influence_sum : 0)};
}

}  // namespace

Correction correct_coincidences(const SampledJoin& join, const JoinDesign& design, const JoinSums& sums,
                                const Influences& influences, const JoinRows& rows, double total, double tuples) {
  const auto sampled =
      std::ranges::count_if(design.tables, [](const TableDesign& table) { return !table.rows.empty(); });
  if (sampled < 2 || !(total > 0) || !std::isfinite(total)) return {};
  const auto most = static_cast<size_t>(std::clamp<double>(picks_per_tuple * tuples, 1, most_picks));
  const size_t picks = std::min(first_picks, most);
  const Correction first = average_over(join, design, sums, influences, rows, picks);
  const double shortfall = first.variance / std::pow(wanted_error * first.factor, 2);
  if (shortfall <= 1 || picks == most) return first;
  const double more = std::min(static_cast<double>(picks) * (1 + shortfall), static_cast<double>(most));
  return average_over(join, design, sums, influences, rows, static_cast<size_t>(more));
}

}  // namespace synopsis::core
