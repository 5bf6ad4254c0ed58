#include "storage/derived_synopses.h"

#include "engine/base/fail.h"
#include "engine/families/akmv/akmv.h"
#include "engine/families/count_sketch/count_sketch.h"
#include "engine/families/families.h"
#include "engine/families/sample/sample.h"

namespace synopsis::core {
namespace {

Spec spec_of(const Derivation& derivation) {
  if (derivation.method == Method::akmv) return column_spec(derivation.column, derivation.params.size);
  require_sound(derivation.method == Method::count_sketch, "a synopsis cannot be derived");
  return count_sketch_spec(std::array{SketchAttribute{{derivation.column}}}, {}, derivation.params);
}

}  // namespace

Entry Derivation::from(const SynopsisPtr& sample, uint64_t seed) const {
  require_sound(sample->method() == Method::sample, "a synopsis is of the wrong kind");
  const SampleData& data = as<Sample>(sample).data();
  const KeyColumn* key = data.key(column);
  const Values* cells = data.filter(column);
  require_sound(data.whole() && (key != nullptr || cells != nullptr), "a synopsis lacks the rows that it comes from");
  std::vector<uint64_t> hashes;
  std::vector<int64_t> weights;
  hashes.reserve(data.size());
  weights.reserve(data.size());
  int64_t rows = 0;
  for (size_t row = 0; row < data.size(); ++row) {
    const uint64_t hash = key != nullptr ? key->hashes[row] : cells->hash(row, seed);
    if (hash == null_hash) continue;
    require_sound(data.counts[row] > 0, "a synopsis has impossible counts");
    hashes.push_back(hash);
    rows = checked_add(rows, weights.emplace_back(data.counts[row]));
  }
  const BuildContext context = {seed};
  const std::unique_ptr<Builder> builder = family(method).builder(spec_of(*this), context);
  if (!hashes.empty()) builder->add({.hashes = {hashes}, .weights = weights, .absolute_weight = rows});
  return {builder->finish(), rows};
}

std::optional<Derivation> derivation_of(uint64_t id, const Synopsis& synopsis, const SynopsisPtr& sample) {
  const SampleData& data = as<Sample>(sample).data();
  if (!data.whole() || (synopsis.method() != Method::akmv && synopsis.method() != Method::count_sketch))
    return std::nullopt;
  std::vector<std::string> columns;
  for (const KeyColumn& column : data.keys) columns.push_back(column.name);
  for (const FilterColumn& column : data.filters) columns.push_back(column.name);
  for (std::string& column : columns) {
    Derivation derivation = {std::move(column), synopsis.method(), synopsis.params()};
    if (spec_id(spec_of(derivation)) == id) return derivation;
  }
  return std::nullopt;
}

}  // namespace synopsis::core
