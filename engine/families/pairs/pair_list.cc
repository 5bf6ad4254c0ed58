#include "engine/families/pairs/pair_list.h"

#include <algorithm>

#include "engine/base/fail.h"
#include "engine/base/hash_sort.h"

namespace synopsis::core {
namespace {

/// Caps fall until all parts fit, but not so far that fewer than this many parts fill the list. From there on parts are
/// drawn. A count from 64 drawn parts is about as good as one from lists that have lost that share of their keys.
constexpr size_t fewest_parts = 64;
constexpr size_t least_cap = 4;

struct PartSize {
  uint64_t draw = 0;
  size_t pairs = 0;
};

void add_up_repeats(std::vector<Pair>& pairs) {
  sort_by_hash(
      pairs, [](const Pair& pair) { return pair.key; },
      [](const Pair& a, const Pair& b) { return a.key != b.key ? a.key < b.key : a.part < b.part; });
  size_t kept = 0;
  for (const Pair& pair : pairs) {
    if (kept > 0 && pairs[kept - 1].key == pair.key && pairs[kept - 1].part == pair.part) {
      pairs[kept - 1].count = checked_add(pairs[kept - 1].count, pair.count);
    } else {
      pairs[kept++] = pair;
    }
  }
  pairs.resize(kept);
}

/// The highest cap, from `lowest` to `highest`, under which all parts fit. 0 if there is none.
size_t fitting_cap(std::span<const PartSize> parts, size_t lowest, size_t highest, size_t limit) {
  const auto fits = [&](size_t cap) {
    size_t pairs = 0;
    for (const PartSize& part : parts) pairs += std::min(part.pairs, cap);
    return pairs <= limit;
  };
  if (!fits(lowest)) return 0;
  while (lowest < highest) {
    const size_t middle = (lowest + highest + 1) / 2;
    fits(middle) ? lowest = middle : highest = middle - 1;
  }
  return lowest;
}

void lower_draws(PairList& list, size_t limit) {
  HashMap<PartSize> by_part;
  for (const Pair& pair : list.pairs) {
    if (!list.drawn(pair) || pair.key >= list.cap_of(pair.part)) continue;
    PartSize& size = by_part[pair.part + 1];
    size = {list.draw(pair), size.pairs + 1};
  }
  std::vector<PartSize> parts;
  size_t highest = limit;
  for (const auto& [part, size] : by_part.entries()) {
    parts.push_back(size);
    if (list.caps.find(part) != nullptr) highest = std::min(highest, size.pairs);
  }
  const size_t lowest = std::max(limit / fewest_parts, least_cap);
  size_t cap = list.threshold == whole_threshold ? fitting_cap(parts, lowest, highest, limit) : 0;
  if (cap == 0) {
    cap = lowest;
    sort_by_hash(parts, [](const PartSize& part) { return part.draw; });
    for (size_t i = 0, pairs = 0; i < parts.size() && pairs <= limit; ++i) {
      if ((pairs += std::min(parts[i].pairs, cap)) > limit) list.threshold = parts[i].draw;
    }
  }
  HashMap<uint64_t> caps;
  for (const auto& [part, bound] : list.caps.entries()) {
    if (list.drawn({0, part - 1})) caps[part] = bound;
  }
  HashMap<size_t> ranks;
  for (const Pair& pair : list.pairs) {
    const PartSize* size = by_part.find(pair.part + 1);
    if (size != nullptr && size->pairs > cap && list.drawn(pair) && ranks[pair.part + 1]++ == cap)
      caps[pair.part + 1] = pair.key;
  }
  list.caps = std::move(caps);
}

void thin(PairList& list, size_t limit) {
  if (list.sampled_by == SampledBy::key) {
    if (list.pairs.size() > limit) list.threshold = list.pairs[limit].key;
  } else {
    lower_draws(list, limit);
  }
  const size_t keyed = limit / drawn_per_keyed_pair;
  if (list.sampled_by != SampledBy::third_hash) list.key_threshold = 0;
  if (list.pairs.size() > keyed) list.key_threshold = std::min(list.key_threshold, list.pairs[keyed].key);
}

}  // namespace

std::vector<uint64_t> PairList::parts() const {
  HashMap<char> seen;
  for (const Pair& pair : pairs) seen[pair.part + 1] = 1;
  std::vector<uint64_t> all;
  for (const auto& entry : seen.entries()) all.push_back(entry.key - 1);
  sort_by_hash(all, [](uint64_t part) { return part; });
  return all;
}

void PairList::add(const PairList& other) {
  sampled_by = other.sampled_by;
  threshold = std::min(threshold, other.threshold);
  key_threshold = std::min(key_threshold, other.key_threshold);
  for (const auto& [part, cap] : other.caps.entries()) {
    const uint64_t lower = std::min(cap_of(part - 1), cap);
    caps[part] = lower;
  }
  if (other.pairs.empty()) return;
  if (pairs.empty() || !cells.columns.empty()) cells.add(other.cells);
  pairs.insert(pairs.end(), other.pairs.begin(), other.pairs.end());
}

void PairList::settle(size_t limit) {
  const auto drop_others = [&] { std::erase_if(pairs, [&](const Pair& pair) { return !keeps(pair); }); };
  if (!whole()) drop_others();
  add_up_repeats(pairs);
  if (limit != SIZE_MAX && (pairs.size() > limit || !whole())) {
    thin(*this, limit);
    drop_others();
  }
  if (!cells.columns.empty()) cells.settle(parts());
}

void PairList::encode(ByteWriter& out) const {
  std::vector<uint64_t> keys;
  std::vector<uint64_t> lengths;
  std::vector<int64_t> counts;
  for (const Pair& pair : pairs) {
    if (keys.empty() || keys.back() != pair.key) {
      keys.push_back(pair.key);
      lengths.push_back(0);
    }
    ++lengths.back();
    counts.push_back(pair.count);
  }
  const std::vector<uint64_t> dictionary = parts();
  HashMap<uint64_t> places(dictionary.size());
  for (size_t i = 0; i < dictionary.size(); ++i) places[dictionary[i] + 1] = i;
  out.varint(static_cast<uint64_t>(sampled_by));
  out.varint(whole_threshold - threshold);
  out.ascending(keys);
  out.ascending(dictionary);
  auto pair = pairs.begin();
  for (const uint64_t length : lengths) {
    out.varint(length);
    for (uint64_t i = 0, next = 0; i < length; ++i, ++pair) {
      const uint64_t place = places[pair->part + 1];
      out.varint(place - next);
      next = place + 1;
    }
  }
  out.counters(counts);
  if (caps.size() == 0 && cells.columns.empty() && key_threshold == (whole() ? whole_threshold : 0)) return;
  out.varint(key_threshold);
  auto capped = caps.entries();
  std::ranges::sort(capped, {}, &HashMap<uint64_t>::Slot::key);
  out.varint(capped.size());
  for (const auto& [part, cap] : capped) out.varint(part - 1), out.varint(cap);
  cells.encode(out);
}

PairList PairList::decode(ByteReader& in, size_t limit) {
  PairList list;
  list.sampled_by = static_cast<SampledBy>(in.bounded(static_cast<uint64_t>(SampledBy::key)));
  list.threshold -= in.bounded(whole_threshold);
  const std::vector<uint64_t> keys = in.ascending();
  const std::vector<uint64_t> parts = in.ascending();
  require_sound(strictly_ascending(keys) && strictly_ascending(parts) &&
                    (parts.empty() || parts.back() <= whole_threshold) &&
                    (keys.empty() || keys.back() <= whole_threshold),
                "pairs are out of order");
  for (const uint64_t key : keys) {
    uint64_t next = 0;
    for (uint64_t left = in.bounded(parts.size()); left > 0; --left, ++next) {
      next += in.bounded(parts.size());
      require_sound(next < parts.size(), "a pair is not in its dictionary");
      list.pairs.push_back({key, parts[next]});
    }
  }
  require_sound(list.pairs.size() <= limit + limit / drawn_per_keyed_pair, "a pair sample is over its size");
  const std::vector<int64_t> counts = in.counters(list.pairs.size());
  for (size_t i = 0; i < counts.size(); ++i) list.pairs[i].count = counts[i];
  if (!list.whole()) list.key_threshold = 0;
  if (in.remaining() > 0) {
    list.key_threshold = in.bounded(whole_threshold);
    for (uint64_t left = in.bounded(in.remaining()); left > 0; --left) {
      const uint64_t part = in.bounded(whole_threshold);
      list.caps[part + 1] = in.bounded(whole_threshold);
    }
    list.cells = PartCells::decode(in, parts);
  }
  require_sound(list.sampled_by != SampledBy::key || (list.caps.size() == 0 && parts.size() <= 1),
                "a side that is not projected has parts");
  require_sound(list.whole() || std::ranges::all_of(list.pairs, [&](const Pair& pair) { return list.keeps(pair); }),
                "a pair is above its threshold");
  return list;
}

}  // namespace synopsis::core
