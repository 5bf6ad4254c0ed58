#include "query/estimate/join_model.h"

#include "engine/families/families.h"
#include "engine/sets/estimators.h"
#include "query/estimate/sample_join.h"

namespace synopsis::core {
namespace {

/// The AKMV of a key's first column, or null if some partition lacks it.
MultisetPtr key_values(const Question& question, const Scan& table, std::span<const std::string> key) {
  const Selection& selection = question.select(table);
  const Spec spec = values_spec(Method::akmv, {}, key.first(1));
  return selection.has(spec) ? question.reader.synopses.multiset(selection, spec) : nullptr;
}

/// Every value of the smaller sides is taken to be in the larger, with rows spread evenly.
double uniform_size(const Question& question, const JoinGraph& group, std::span<const double> rows) {
  double size = 1;
  double fewest = unbounded;
  for (size_t i = 0; i < rows.size(); ++i) {
    double values = 1;
    for (const std::string& column : group.columns[0][i]) {
      const MultisetPtr set = key_values(question, group.tables[i], {&column, 1});
      values *= set ? set->distinct.value : rows[i];
    }
    values = std::clamp(values, 1.0, std::max(rows[i], 1.0));
    size *= rows[i] / values;
    fewest = std::min(fewest, values);
  }
  return size * fewest;
}

/// The size of an unfiltered join on one key, from the best synopsis that sees any of it.
double group_size(const Question& question, const JoinGraph& group, std::span<const double> rows) {
  if (group.tables.size() == 1) return rows[0];
  if (!lack_in_join(question, group, needs_of(group))) {
    if (const SampledSize found = sample_size(question, group); found.size > 0 || found.total.exact) return found.size;
  }
  if (const Offer offer = offer_sketches(question, group); !offer.obstacle) {
    if (const SketchEstimate found = sketch_join(question, group, offer.shape).estimate; !found.lost_in_noise())
      return found.median;
  }
  std::vector<MultisetPtr> sides;
  for (size_t i = 0; i < rows.size() && group.columns[0][i].size() == 1; ++i) {
    if (MultisetPtr side = key_values(question, group.tables[i], group.columns[0][i])) sides.push_back(std::move(side));
  }
  const Estimate sampled = sides.size() == rows.size() ? estimate_join(sides, question.confidence) : Estimate();
  return sampled.value > 0 || sampled.exact ? sampled.value : uniform_size(question, group, rows);
}

}  // namespace

double key_share(const Question& question, const Scan& table, std::span<const std::string> key) {
  const MultisetPtr values = key_values(question, table, key);
  return values ? values->bounds.rows.low / std::max(question.select(table).rows, 1.0) : 1;
}

double independent_join_size(const Question& question, const JoinGraph& join, std::span<const double> rows) {
  double size = 1;
  for (const double table_rows : rows) size *= table_rows;
  for (size_t g = 0; g < join.shape.groups.size(); ++g) {
    const JoinGraph group = join.plain_group(g);
    std::vector<double> keyed_rows;
    for (size_t i = 0; i < group.tables.size(); ++i) {
      keyed_rows.push_back(question.select(group.tables[i]).rows *
                           key_share(question, group.tables[i], group.columns[0][i]));
      size /= std::max(keyed_rows.back(), 1.0);
    }
    size *= group_size(question, group, keyed_rows);
  }
  return size;
}

}  // namespace synopsis::core
