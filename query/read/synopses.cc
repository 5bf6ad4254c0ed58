#include "query/read/synopses.h"

#include "engine/base/text.h"
#include "engine/families/akmv/akmv.h"
#include "engine/families/count_sketch/count_sketch.h"
#include "engine/families/families.h"
#include "storage/definitions.h"

namespace synopsis::core {
namespace {

Cache::Shelf<Multiset> multisets;
Cache::Shelf<SketchSum> sketch_sums;

}  // namespace

Entry Synopses::merged(const Selection& selection, const Spec& spec, size_t hashes) {
  if (selection.partitions.empty()) return {};
  if (!selection.has(spec_id(spec))) {
    Found having = {selection.partitions, {}, {}};
    std::erase_if(having.whole, [id = spec_id(spec)](const PartitionPtr& partition) { return !partition->has(id); });
    return merged({selection.table, std::move(having)}, spec, hashes);
  }
  Entry sum = merger_.sum(selection, spec, hashes);
  require_sound(sum.synopsis->method() == spec.method, "a synopsis is of the wrong kind");
  budget_.hold(memory_of(sum));
  if (spec.method != Method::akmv && spec.method != Method::count_sketch) {
    log_.add(selection, spec, [&] { return fmt::format("{} rows, {}", sum.rows, to_text(sum.synopsis->params())); });
  }
  return sum;
}

MultisetPtr Synopses::multiset(const Selection& selection, const Spec& spec, size_t hashes) {
  const auto make = [&] {
    const Entry sum = merged(selection, spec, hashes);
    budget_.release(memory_of(sum));
    if (!sum.synopsis) return make_multiset(std::make_shared<HashSample>(), {0, 0});
    const auto rows = static_cast<double>(sum.rows);
    return make_multiset({sum.synopsis, &as<Akmv>(sum.synopsis).sample()},
                         selection.imported ? Range() : Range{rows, rows});
  };
  const auto memory = [](const Multiset& set) { return set.sample->memory(); };
  MultisetPtr set = cache_.get(multisets.key(selection.key, spec_id(spec) + hashes), make, memory);
  budget_.hold(memory(*set));
  log_.add(selection, spec, [&] {
    return fmt::format("{} hashes, {:.4g}% of the values", set->seen.values, 100 * set->sample->share());
  });
  return set;
}

std::shared_ptr<const SketchSum> Synopses::sketch_sum(const Selection& selection, const Spec& spec) {
  const size_t counters = size_t{spec.params.width} * spec.params.depth;
  budget_.hold(8 * counters);
  const auto make = [&] {
    const Entry sum = merged(selection, spec);
    require_sound(!sum.synopsis || sum.synopsis->params() == spec.params, "a sketch is of the wrong size");
    SketchSum out = {std::vector<double>(counters), static_cast<double>(sum.rows)};
    if (sum.synopsis) as<CountSketch>(sum.synopsis).add_to(out.counters);
    return out;
  };
  log_.add(selection, spec, [&] { return to_text(spec.params); });
  return cache_.get(sketch_sums.key(selection.partitions_key, spec_id(spec)), make,
                    [&](const SketchSum&) { return 8 * counters; });
}

const SampledTable& Synopses::samples(const Selection& selection) {
  const Pieces& pieces = selection.sample_pieces;
  const SamplesKey key = {selection.table->id, pieces.empty() ? selection.partitions_key : selection.key};
  const auto [place, added] = samples_.try_emplace(key, SampledTable{selection.table->name, {}});
  SampledTable& table = place->second;
  const auto add = [&](const Piece& piece, const Entry& entry) {
    const PartitionRef& partition = *selection.partitions[piece.first];
    require_sound(entry.synopsis->method() == Method::sample, "a synopsis is of the wrong kind");
    budget_.keep(entry.synopsis->memory());
    SampledPart part = {std::static_pointer_cast<const Sample>(entry.synopsis),
                        static_cast<double>(piece.roll_up ? piece.roll_up->rows : partition.stored.rows), true,
                        piece.roll_up ? piece.roll_up->stamp : partition.stored.stamp};
    if (partition.provenance->conventions.given())
      part.conventions = {partition.provenance, &partition.provenance->conventions};
    for (const ColumnInfo& column : selection.table->columns) {
      const std::string name = column.key || column.filter ? fold(column.name) : "";
      if (!name.empty() && part.data().key(name) == nullptr && part.data().filter(name) == nullptr &&
          partition.is_null_in(name))
        part = with_nulls(part, name);
    }
    table.parts.push_back(std::move(part));
  };
  if (added) {
    order_.push_back(key);
    merger_.read(*selection.table, selection.partitions,
                 pieces.empty() ? Pieces{{0, selection.partitions.size()}} : pieces, sample_id(), Cache::Use::direct,
                 add);
  }
  log_.add(selection, {Method::sample}, [&] {
    const auto roll_ups = std::ranges::count_if(pieces, [](const Piece& each) { return each.roll_up != nullptr; });
    return fmt::format("{} of {:.0f} rows{}", selection.sampled_rows, selection.rows,
                       roll_ups == 0 ? "" : ", with " + counted(roll_ups, "roll-up"));
  });
  return table;
}

void Synopses::forget_samples_since(size_t read) {
  for (; order_.size() > read; order_.pop_back()) samples_.erase(order_.back());
}

}  // namespace synopsis::core
