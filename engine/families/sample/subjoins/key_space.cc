#include "engine/families/sample/subjoins/key_space.h"

#include <cmath>

namespace synopsis::core {
namespace {

/// A key of one table alone gets a slot with so many entries. It shows what a row that another table missed could meet.
constexpr uint32_t notable_entries = 3;

template <typename Visit>
void for_each_row(const SampledTable& table, std::span<const std::string> key, Visit visit) {
  for (const SampledPart& part : table.parts) {
    const KeyReader reader(part.data(), key);
    for (size_t row = 0; row < part.data().size(); ++row) visit(reader.key(row), part.data(), row);
  }
}

}  // namespace

KeySpace::KeySpace(const SampledJoin& join) : slots(join.tables.size()), keys(1) {
  struct Seen {
    uint32_t tables = 0;
    uint32_t entries = 0;
    uint32_t slot = 0;
  };
  HashMap<Seen> seen;
  for (size_t table = 0; table < slots.size(); ++table) {
    for_each_row(join.tables[table], join.key_of(0, table), [&](uint64_t key, const SampleData&, size_t) {
      if (key == null_hash) return;
      Seen& own = seen[key];
      own = {own.tables | 1U << table, own.entries + 1};
    });
  }
  if (const size_t width = join.key_of(0, 0).size(); width > 1) leads.assign(width, std::vector<uint64_t>(1));
  for (size_t table = 0; table < slots.size(); ++table) {
    const std::vector<std::string>& columns = join.key_of(0, table);
    for_each_row(join.tables[table], columns, [&](uint64_t key, const SampleData& data, size_t row) {
      Seen* own = key == null_hash ? nullptr : seen.find(key);
      if (own != nullptr && own->slot == 0 && (!std::has_single_bit(own->tables) || own->entries >= notable_entries)) {
        own->slot = static_cast<uint32_t>(keys.size());
        keys.push_back(key);
        for (size_t c = 0; c < leads.size(); ++c) leads[c].push_back(data.key(columns[c])->hashes[row]);
      }
      slots[table].push_back(own == nullptr ? 0 : own->slot);
    });
  }
}

size_t KeySpace::memory() const {
  size_t bytes = 8 * keys.capacity() * (1 + leads.size());
  for (const std::vector<uint32_t>& own : slots) bytes += 4 * own.capacity();
  return bytes;
}

GroupWeights::GroupWeights(const SampledJoin& join, const KeySpace& space, const ProfileSource& profiles) {
  for (size_t table = 0; table < join.tables.size(); ++table) {
    const std::shared_ptr<const KeyProfile> profile = profiles(join.tables[table], join.key_of(0, table));
    members.push_back({join.tables[table].whole(), profile->values, profile->cluster});
  }
  if (join.whole()) return;
  const Weighting weighting(join, profiles);
  const GroupWeighting& group = weighting.groups[0];
  const std::vector<uint64_t>& leads = space.leads.empty() ? space.keys : space.leads[group.lead_position];
  keeps_key.resize(leads.size());
  for (size_t table = 0; table < members.size(); ++table) {
    const uint64_t threshold = join.tables[table].threshold(group.keys[table][0]);
    for (size_t slot = 1; slot < leads.size(); ++slot)
      keeps_key[slot] |= members[table].whole || leads[slot] < threshold ? 1U << table : 0;
    for (const SampledPart& part : join.tables[table].parts) {
      const double odds = 1 / draw_chance(std::max<uint64_t>(part.data().uniform_threshold, 1)) - 1;
      gain *= std::pow(1 + odds / members[table].cluster, part.rows / std::max(join.tables[table].rows(), 1.0));
    }
  }
  HashMap<uint32_t> sparse_members;
  for (const DominantKey& key : group.dominant) sparse_members[key.key] = key.sparse_members;
  for (uint32_t slot = 1; slot < leads.size() && sparse_members.size() > 0; ++slot) {
    const uint32_t* sparse = sparse_members.find(space.keys[slot]);
    if (sparse != nullptr && (*sparse & ~keeps_key[slot]) != 0) dominant.push_back({slot, *sparse & ~keeps_key[slot]});
  }
  if (std::ranges::count(members, false, &Member::whole) < 2) return;
  const KeyWeights& weights = weighting.blocks[0].weights;
  for (const uint64_t lead : leads) key_weights.push_back(static_cast<float>(weights.weight(lead)));
  top_weight = weights.steps(null_hash)[0];
  gain /= 1 + weights.relative_variance();
}

}  // namespace synopsis::core
