#include "engine/families/hash_sketch/jd_estimator.h"
#include "engine/families/hash_sketch/witnesses.h"
#include "query/answer/set_evaluator.h"

namespace synopsis::core {
namespace {

bool ever_tracked(const Question& question, Method method) {
  const auto& shapes = question.reader.catalog().shapes;
  return question.forced ||
         std::any_of(shapes.begin(), shapes.end(), [&](const auto& shape) { return shape.first == method; });
}

Attempt from_witnesses(const Question& question, const Params& params) {
  Reader& reader = question.reader;
  const auto sketch_of = [&](const SetExpr::Columns& leaf) {
    const SynopsisPtr sketch =
        reader.merged(*reader.select(leaf.table), values_spec(Method::two_level, leaf.table, leaf.names, params))
            .synopsis;
    return sketch
               ? sketch
               : std::make_shared<HashSketch>(Method::two_level, params, std::vector<uint64_t>(), std::vector<Cell>());
  };
  std::vector<SynopsisPtr> sketches;
  const auto collect = [&](const SetExpr::Columns& leaf) {
    describe_columns(*reader.select(leaf.table), leaf.names);
    sketches.push_back(sketch_of(leaf));
  };
  for (const SetExprPtr& set : question.query.sets) visit_leaves(*set, reader.catalog(), {.columns = collect});
  const Witnesses witnesses(sketches);
  Query uncapped = question.query;  // Dropping witnesses would only lose accuracy.
  uncapped.settings.hashes = UINT32_MAX;
  const Question inner = {reader, uncapped, nullptr, question.confidence};
  SetEvaluator sets(inner,
                    [&](const Selection&, const SetExpr::Columns& leaf) { return witnesses.within(sketch_of(leaf)); });
  if (question.query.sets.size() == 1)
    return {witnesses.estimate_distinct(*sets.evaluate(*question.query.sets[0]).set, question.confidence),
            Method::two_level};
  const auto [part, whole] = sets.evaluate_ratio();
  return {witnesses.estimate_share(*part, *whole, question.confidence), Method::two_level};
}

std::optional<Attempt> by_jd_family(const Question& question, Method method) {
  if (question.query.kind != Query::Kind::distinct || !ever_tracked(question, method)) return std::nullopt;
  const auto* projection = std::get_if<SetExpr::Projection>(&question.query.sets[0]->node);
  if (projection == nullptr) return std::nullopt;
  Reader& reader = question.reader;
  const auto lowered = lower(*projection, reader.catalog());
  const auto* join = std::get_if<ProjectedJoin>(&lowered);
  if (join == nullptr) return std::nullopt;
  describe_projection(reader, *join);
  return with_any_shape(question, method, [&](const Params& params) {
    const SynopsisPtr left =
        reader.merged(*reader.select(join->tables[0]), join->side_spec(0, method, params)).synopsis;
    const SynopsisPtr right =
        reader.merged(*reader.select(join->tables[1]), join->side_spec(1, method, params)).synopsis;
    if (!left || !right) return Attempt{Estimate::exactly(0), method};
    require_sound(left->params() == right->params(), "a sketch is of the wrong size");
    return Attempt{estimate_join_distinct(as<HashSketch>(left), as<HashSketch>(right), question.confidence), method};
  });
}

}  // namespace

std::optional<Attempt> by_two_level(const Question& question) {
  if (question.join != nullptr || question.query.kind == Query::Kind::rows ||
      !ever_tracked(question, Method::two_level))
    return std::nullopt;
  bool only_columns = true;
  for (const SetExprPtr& set : question.query.sets) {
    visit_leaves(*set, question.reader.catalog(),
                 {.saved = [&](const SetExpr::Saved&) { only_columns = false; },
                  .projected = [&](const ProjectedJoin&) { only_columns = false; }});
  }
  if (!only_columns) return std::nullopt;
  return with_any_shape(question, Method::two_level,
                        [&](const Params& params) { return from_witnesses(question, params); });
}

std::optional<Attempt> by_jd(const Question& question) { return by_jd_family(question, Method::jd); }
std::optional<Attempt> by_linear_jd(const Question& question) { return by_jd_family(question, Method::linear_jd); }

}  // namespace synopsis::core
