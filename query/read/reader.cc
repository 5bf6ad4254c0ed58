#include "query/read/reader.h"

#include "engine/families/akmv/akmv.h"
#include "engine/families/count_sketch/count_sketch.h"
#include "engine/families/families.h"
#include "storage/definitions.h"
#include "storage/keys.h"

namespace synopsis::core {
namespace {

/// A block at level n ends after about 32^n partitions.
constexpr unsigned block_bits = 5;
constexpr unsigned top_level = 3;

size_t memory_of(const Entry& entry) { return entry.synopsis ? entry.synopsis->memory() : 0; }

/// Where a block ends depends on the partition alone, so overlapping ranges cut the same blocks, and a write disturbs
/// only the blocks that it touches.
bool ends_block(const PartitionPtr& partition, unsigned level) {
  return static_cast<unsigned>(std::countr_zero(murmur3(partition->stored.name, 0))) >= level * block_bits;
}

/// Unlike a stored merge, this keeps more than one partition's worth.
Entry add_entries(std::span<const Entry> parts, size_t hashes, uint64_t seed) {
  Entry sum;
  std::vector<SynopsisPtr> synopses;
  Params params = parts[0].synopsis->params();
  const Method method = parts[0].synopsis->method();
  for (const Entry& part : parts) {
    require_sound(part.synopsis->method() == method &&
                      (family(method).identity == Identity::by_content || part.synopsis->params() == params),
                  "two synopses of one name differ in kind");
    params.size = std::min(params.size, part.synopsis->params().size);
    synopses.push_back(part.synopsis);
    sum.rows = checked_add(sum.rows, part.rows);
  }
  const Family& kind = family(method);
  sum.synopsis = kind.sum != nullptr ? kind.sum(synopses, params, hashes) : kind.merge(synopses, {seed});
  return sum;
}

}  // namespace

Missing::Missing(const Selection& selection, std::span<const std::string> partitions, std::string_view what)
    : Error(ErrorCode::unanswerable,
            fmt::format("partition{} {} of table {} {} {}", partitions.size() > 1 ? "s" : "", some_of(partitions),
                        shown(selection.table->name), partitions.size() > 1 ? "lack" : "lacks", what)),
      partitions_(partitions.size()) {}

SelectionPtr Reader::select(const TableRef& reference) {
  const TablePtr table = catalog().table(reference.table);
  std::string text = to_text(reference.selector);
  if (variable_ && text.find('$') != std::string::npos) text += '\0' + variable_->name + '\0' + variable_->value;
  const auto make = [&] {
    budget_.check();
    std::vector<std::string> notes;
    auto found =
        PartitionFinder(snapshot_, cache_, *table).find(reference.selector, variable_ ? &*variable_ : nullptr, notes);
    return Selection(table, std::move(found), std::move(notes));
  };
  return selections_.emplace_back(cache_.get<Selection>({Cache::Kind::selection, table->stamp, murmur3(text, 0)}, make,
                                                        std::mem_fn(&Selection::memory)));
}

std::vector<std::string> Reader::partition_names(const TableRef& table) {
  std::vector<std::string> notes;
  std::vector<std::string> names;
  for (const PartitionPtr& partition :
       PartitionFinder(snapshot_, cache_, *catalog().table(table.table)).find(table.selector, nullptr, notes)) {
    names.push_back(partition->stored.name);
  }
  return names;
}

uint64_t Reader::partitions_selected() const {
  std::vector<SelectionPtr> different = selections_;
  std::sort(different.begin(), different.end());
  different.erase(std::unique(different.begin(), different.end()), different.end());
  std::map<uint64_t, std::vector<const Selection*>> by_table;
  for (const SelectionPtr& selection : different) by_table[selection->table->id].push_back(selection.get());
  uint64_t count = 0;
  for (const auto& [name, partitions] : saved_partitions_) count += partitions;
  for (const auto& [id, selections] : by_table) {
    std::vector<uint64_t> stamps;
    for (size_t i = 0; selections.size() > 1 && i < selections.size(); ++i) {
      const auto added = stamps.insert(stamps.end(), selections[i]->stamps.begin(), selections[i]->stamps.end());
      if (selections.size() == 2) std::inplace_merge(stamps.begin(), added, stamps.end());
    }
    if (selections.size() > 2) std::sort(stamps.begin(), stamps.end());
    count += selections.size() == 1 ? selections[0]->stamps.size()
                                    : std::unique(stamps.begin(), stamps.end()) - stamps.begin();
  }
  return count;
}

std::vector<std::string> Reader::selector_notes() const {
  constexpr size_t most = 10;
  std::vector<std::string> notes;
  for (const SelectionPtr& selection : selections_) {
    for (const std::string& note : selection->notes) {
      if (notes.size() < most && std::count(notes.begin(), notes.end(), note) == 0) notes.push_back(note);
    }
  }
  return notes;
}

void Reader::require(const Selection& selection, const Spec& spec, uint64_t id) const {
  if (!selection.has(id)) throw Missing(selection, selection.names_lacking(id), to_text(spec));
}

void Reader::record(const Selection& selection, const Spec& spec, const std::function<std::string()>& size) {
  if (!recording_) return;
  std::string text = fmt::format("{} in {} of {}: {}", to_text(spec), counted(selection.partitions.size(), "partition"),
                                 selection.table->name, size());
  if (std::count(reads_.begin(), reads_.end(), text) == 0) reads_.push_back(std::move(text));
}

std::shared_ptr<const Entry> Reader::entry(const Table& table, const PartitionRef& partition, uint64_t id,
                                           Cache::Use use) {
  const auto load = [&] {
    budget_.check();
    return snapshot_.entry(table, partition.stored, id);
  };
  return cache_.get<Entry>({Cache::Kind::entry, partition.stored.stamp, id}, load, memory_of, use);
}

Entry Reader::roll_up(const Table& table, std::span<const PartitionPtr> partitions, uint64_t id, size_t hashes,
                      unsigned level) {
  constexpr size_t bytes_at_once = size_t{96} << 20;
  std::vector<Entry> parts;
  size_t held = 0;
  const auto add = [&](Entry part) {
    budget_.hold(memory_of(part));
    held += memory_of(parts.emplace_back(std::move(part)));
    if (held < bytes_at_once + 2 * memory_of(parts[0])) return;
    parts = {add_entries(parts, hashes, catalog().seed)};
    budget_.release(held - std::min(held, memory_of(parts[0])));
    held = std::min(held, memory_of(parts[0]));
  };
  const Cache::Use use = level == top_level ? Cache::Use::direct : Cache::Use::by_product;
  // Whole blocks are merged once and cached. What is left over at either end is taken apart into smaller blocks.
  const std::function<void(std::span<const PartitionPtr>, unsigned, bool)> gather =
      [&](std::span<const PartitionPtr> run, unsigned depth, bool aligned) {
        if (depth == 0) {
          for (const PartitionPtr& partition : run) add(*entry(table, *partition, id, use));
          return;
        }
        while (!run.empty()) {
          const auto last = std::find_if(run.begin(), run.end(),
                                         [&](const PartitionPtr& partition) { return ends_block(partition, depth); });
          const auto block = run.first(last == run.end() ? run.size() : last - run.begin() + 1);
          if (aligned && last != run.end() && block.size() > 4) {
            add(*cache_.get<Entry>(
                {Cache::Kind::merged, key_of(block), id + hashes},
                [&] { return roll_up(table, block, id, hashes, depth - 1); }, memory_of, use));
          } else {
            gather(block, depth - 1, aligned);
          }
          run = run.subspan(block.size());
          aligned = true;
        }
      };
  gather(partitions, level, level < top_level);
  const bool as_it_is = parts.size() == 1 && hashes == 0;
  Entry sum = as_it_is ? parts[0] : add_entries(parts, hashes, catalog().seed);
  budget_.release(held);
  return sum;
}

Entry Reader::merged(const Selection& selection, const Spec& spec, size_t hashes) {
  const uint64_t id = spec_id(spec);
  require(selection, spec, id);
  if (selection.partitions.empty()) return {};
  const auto make = [&] { return roll_up(*selection.table, selection.partitions, id, hashes, top_level); };
  const bool single = selection.partitions.size() == 1 && hashes == 0;
  Entry sum = single ? *entry(*selection.table, *selection.partitions[0], id)
                     : *cache_.get<Entry>({Cache::Kind::merged, selection.key, id + hashes}, make, memory_of);
  require_sound(sum.synopsis->method() == spec.method, "a synopsis is of the wrong kind");
  budget_.hold(memory_of(sum));
  if (spec.method != Method::akmv && spec.method != Method::count_sketch) {
    record(selection, spec, [&] { return fmt::format("{} rows, {}", sum.rows, to_text(sum.synopsis->params())); });
  }
  return sum;
}

MultisetPtr Reader::multiset(const Selection& selection, const Spec& spec, size_t hashes) {
  const auto make = [&] {
    const Entry sum = merged(selection, spec, hashes);
    budget_.release(memory_of(sum));
    if (!sum.synopsis) return make_multiset(std::make_shared<HashSample>(), {0, 0});
    const auto rows = static_cast<double>(sum.rows);
    return make_multiset({sum.synopsis, &as<Akmv>(sum.synopsis).sample()},
                         selection.imported ? Range() : Range{rows, rows});
  };
  const auto memory = [](const Multiset& set) { return set.sample->memory(); };
  MultisetPtr set = cache_.get<Multiset>({Cache::Kind::multiset, selection.key, spec_id(spec) + hashes}, make, memory);
  budget_.hold(memory(*set));
  record(selection, spec,
         [&] { return fmt::format("{} hashes, {:.4g}% of the values", set->seen.values, 100 * set->sample->share()); });
  return set;
}

std::shared_ptr<const SketchSum> Reader::sketch_sum(const Selection& selection, const Spec& spec) {
  const size_t counters = size_t{spec.params.width} * spec.params.depth;
  require(selection, spec, spec_id(spec));
  budget_.hold(8 * counters);
  const auto make = [&] {
    const Entry sum = merged(selection, spec);
    require_sound(!sum.synopsis || sum.synopsis->params() == spec.params, "a sketch is of the wrong size");
    SketchSum out = {std::vector<double>(counters), static_cast<double>(sum.rows)};
    if (sum.synopsis) as<CountSketch>(sum.synopsis).add_to(out.counters);
    return out;
  };
  record(selection, spec, [&] { return to_text(spec.params); });
  return cache_.get<SketchSum>({Cache::Kind::counters, selection.key, spec_id(spec)}, make,
                               [&](const SketchSum&) { return 8 * counters; });
}

SampledTable Reader::samples(const Selection& selection, const Predicate& filter, std::span<const std::string> keys,
                             bool any_role) {
  const Spec spec{Method::sample};
  require(selection, spec, sample_id());
  const std::vector<std::string> filters = columns_of(filter);
  SampledTable table = {selection.table->name, {}, filter};
  std::vector<std::string> lacking;
  std::string column;
  for (const PartitionPtr& partition : selection.partitions) {
    const Entry& found = *pinned_.emplace_back(entry(*selection.table, *partition, sample_id()));
    require_sound(found.synopsis->method() == Method::sample, "a synopsis is of the wrong kind");
    budget_.hold(memory_of(found));
    const SampleData& data =
        table.parts
            .emplace_back(SampledTable::Part{&as<Sample>(found.synopsis), static_cast<double>(partition->stored.rows)})
            .sample->data();
    const auto no_key = std::find_if(keys.begin(), keys.end(), [&](const std::string& name) {
      return data.key(name) == nullptr && !(any_role && data.whole() && data.filter(name) != nullptr);
    });
    const auto no_filter = std::find_if(filters.begin(), filters.end(),
                                        [&](const std::string& name) { return data.filter(name) == nullptr; });
    if (no_key == keys.end() && no_filter == filters.end()) continue;
    lacking.push_back(partition->stored.name);
    column = no_key != keys.end() ? "key " + shown(*no_key) : "filter " + shown(*no_filter);
  }
  if (!lacking.empty()) throw Missing(selection, lacking, "a sample with the " + column);
  record(selection, spec, [&] { return fmt::format("{} of {:.0f} rows", selection.sampled_rows, selection.rows); });
  return table;
}

std::shared_ptr<const SavedSet> Reader::saved_set(const std::string& name) {
  const auto found = cache_.get<std::optional<SavedSet>>(
      {Cache::Kind::saved_set, catalog().stamp, murmur3(fold(name), 0)}, [&] { return snapshot_.saved_set(name); },
      [](const std::optional<SavedSet>& saved) { return saved ? saved->set.sample->memory() : 0; });
  const std::optional<SavedSet>& saved = *found;
  if (!saved) return nullptr;
  budget_.hold(saved->set.sample->memory());
  const bool first = saved_partitions_.try_emplace(saved->name, saved->partitions).second;
  if (first && recording_)
    reads_.push_back(fmt::format("the saved set {}: {} hashes", saved->name, saved->set.seen.values));
  return {found, &*saved};
}

std::vector<std::string> Reader::saved_set_names() const {
  std::vector<std::string> names;
  snapshot_.view().scan_prefix(keys::saved_sets,
                               [&](std::string_view name, std::string_view /*value*/) { names.emplace_back(name); });
  return names;
}

}  // namespace synopsis::core
