#include "engine/families/hash_sketch/jd_estimator.h"
#include "engine/families/hash_sketch/witnesses.h"
#include "query/estimate/projections.h"
#include "query/estimate/set_evaluator.h"

namespace synopsis::core {
namespace {

bool worth_asking(const Question& question, Method method) {
  const auto& shapes = question.reader.catalog.shapes;
  const auto tracked = [&](const auto& shape) { return shape.first == method; };
  return !question.needs_set && !question.measure.sets.empty() && question.measure.kind != Measure::Kind::rows &&
         (question.forced || std::any_of(shapes.begin(), shapes.end(), tracked));
}

/// The leaves, if all are a table's columns under a trackable filter. Else none.
std::vector<const Set::Columns*> column_leaves(const Measure& measure) {
  std::vector<const Set::Columns*> leaves;
  for (const SetPtr& set : measure.sets) {
    if (has_at_least(*set)) return {};
    visit_leaves(*set, [&](const Set& leaf) { leaves.push_back(std::get_if<Set::Columns>(&leaf.node)); });
  }
  const auto unfit = [](const Set::Columns* leaf) { return leaf == nullptr || !leaf->table.filter; };
  return std::any_of(leaves.begin(), leaves.end(), unfit) ? std::vector<const Set::Columns*>() : leaves;
}

Spec two_level_spec(const Set::Columns& leaf, const Params& params) {
  return values_spec(Method::two_level, *leaf.table.filter, leaf.names, params);
}

std::optional<Offer> offer_two_level(const Question& question) {
  if (!worth_asking(question, Method::two_level)) return std::nullopt;
  const std::vector<const Set::Columns*> leaves = column_leaves(question.measure);
  if (leaves.empty()) return std::nullopt;
  return offer_any_shape(question, Method::two_level, [&](const Params& params) {
    std::optional<Obstacle> obstacle;
    for (size_t i = 0; i < leaves.size() && !obstacle; ++i)
      obstacle = lack_of(question.select(leaves[i]->table), two_level_spec(*leaves[i], params));
    return obstacle;
  });
}

Attempt from_witnesses(const Question& question, const Offer& offer) {
  const auto sketch_of = [&](const Set::Columns& leaf) {
    const SynopsisPtr sketch =
        question.reader.synopses.merged(question.select(leaf.table), two_level_spec(leaf, offer.shape)).synopsis;
    return sketch ? sketch
                  : std::make_shared<HashSketch>(Method::two_level, offer.shape, std::vector<uint64_t>(),
                                                 std::vector<SketchCell>());
  };
  std::vector<SynopsisPtr> sketches;
  for (const Set::Columns* leaf : column_leaves(question.measure)) sketches.push_back(sketch_of(*leaf));
  const Witnesses witnesses(sketches);
  Question uncapped = question;  // Dropping witnesses would only lose accuracy.
  uncapped.hashes = UINT32_MAX;
  SetEvaluator sets(uncapped,
                    [&](const Set& leaf) { return witnesses.within(sketch_of(std::get<Set::Columns>(leaf.node))); });
  if (question.measure.sets.size() == 1)
    return {witnesses.estimate_distinct(*sets.evaluate(*question.measure.sets[0]).set, question.confidence),
            Method::two_level};
  const auto [part, whole] = sets.evaluate_ratio();
  return {witnesses.estimate_share(*part, *whole, question.confidence), Method::two_level};
}

std::optional<ProjectedJoin> projected_join(const Measure& measure) {
  const auto* projection = std::get_if<Set::Projection>(&measure.sets[0]->node);
  return projection == nullptr || measure.kind != Measure::Kind::distinct ? std::nullopt
                                                                          : ProjectedJoin::of(*projection);
}

template <Method JdMethod>
std::optional<Offer> offer_jd(const Question& question) {
  const std::optional<ProjectedJoin> join =
      worth_asking(question, JdMethod) ? projected_join(question.measure) : std::nullopt;
  if (!join) return std::nullopt;
  if (std::optional<Obstacle> obstacle = lack_of_projection(question, *join, JdMethod))
    return Offer{std::move(obstacle)};
  const Params shape = StoredProjection::find(question, *join, JdMethod)->shape;
  const double cells = std::max(shape.size, shape.sketches);
  return Offer{std::nullopt, cells, error_of(cells), shape};
}

template <Method JdMethod>
Attempt estimate_jd(const Question& question, const Offer& /*offer*/) {
  const StoredProjection stored = *StoredProjection::find(question, *projected_join(question.measure), JdMethod);
  if (stored.join.has_late_conditions()) {
    const SampledTuples sampled(question, stored);
    return {sampled.count(sampled.tuples()), JdMethod};
  }
  const SynopsisPtr left = stored.side(question, 0).synopsis;
  const SynopsisPtr right = stored.side(question, 1).synopsis;
  if (!left || !right) return {Estimate::exactly(0), JdMethod};
  require_sound(left->params() == right->params(), "a sketch is of the wrong size");
  return {
      estimate_join_distinct(as<HashSketch>(left), as<HashSketch>(right), question.confidence, question.reader.budget),
      JdMethod};
}

}  // namespace

const Estimator by_two_level = {Method::two_level, offer_two_level, from_witnesses};
const Estimator by_jd = {Method::jd, offer_jd<Method::jd>, estimate_jd<Method::jd>};
const Estimator by_linear_jd = {Method::linear_jd, offer_jd<Method::linear_jd>, estimate_jd<Method::linear_jd>};

}  // namespace synopsis::core
