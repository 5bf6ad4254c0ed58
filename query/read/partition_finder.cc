#include "query/read/partition_finder.h"

#include <atomic>

#include "engine/base/fail.h"
#include "engine/base/natural_order.h"
#include "engine/base/text.h"
#include "engine/values/calendar.h"
#include "storage/keys.h"

namespace synopsis::core {
namespace {

using Kind = SelectorItem::Kind;

struct Scanned {
  mutable std::atomic<uint64_t> partitions = 0;
};

Cache::Shelf<std::vector<PartitionPtr>> indexes;
Cache::Shelf<Scanned> scanned_so_far;

bool matches(std::string_view glob, std::string_view name) {
  const auto next_character = [&](size_t at) {
    for (++at; at < name.size() && (name[at] & 0xC0) == 0x80;) ++at;
    return at;
  };
  size_t g = 0;
  size_t star = std::string_view::npos;
  size_t resume = 0;
  for (size_t n = 0; n < name.size();) {
    if (g < glob.size() && glob[g] == '*') {
      star = ++g;
      resume = n;
    } else if (g < glob.size() && (glob[g] == '?' || glob[g] == name[n])) {
      n = glob[g++] == '?' ? next_character(n) : n + 1;
    } else if (star != std::string_view::npos) {
      g = star;
      n = resume = next_character(resume);
    } else {
      return false;
    }
  }
  return glob.find_first_not_of('*', g) == std::string_view::npos;
}

bool key_below(const PartitionPtr& partition, const std::string& key) { return partition->key < key; }

std::string bound_text(const Bound& bound, bool glob) {
  if (bound.variable) return bound.offset == 0 ? "$" + bound.name : fmt::format("${}{:+}", bound.name, bound.offset);
  const auto plain = [](char c) { return is_name_char(c) || c == '-'; };
  return glob || std::all_of(bound.name.begin(), bound.name.end(), plain) ? bound.name : enclose(bound.name, '\'');
}

}  // namespace

std::string to_text(const Selector& selector) {
  std::string text;
  for (const SelectorItem& item : selector) {
    if (!text.empty()) text += ", ";
    text +=
        item.kind == Kind::last ? fmt::format("last {}", item.count) : bound_text(item.from, item.kind == Kind::glob);
    if (item.kind == Kind::range) text += ".." + bound_text(item.to, false);
  }
  return text;
}

PartitionFinder::PartitionFinder(const Snapshot& snapshot, Cache& cache, const Table& table)
    : snapshot_(snapshot), cache_(cache), table_(table), index_(cache.find(indexes.key(table.stamp))) {}

PartitionPtr PartitionFinder::share(StoredPartition partition) {
  std::vector<uint64_t> ids = std::exchange(partition.synopses, {});
  if (!last_synopses_ || *last_synopses_ != ids)
    last_synopses_ = std::make_shared<std::vector<uint64_t>>(std::move(ids));
  std::string key = natural_key(partition.name);
  return std::make_shared<PartitionRef>(PartitionRef{std::move(partition), last_synopses_, std::move(key)});
}

const PartitionFinder::Index& PartitionFinder::index() {
  if (index_) return *index_;
  auto all = std::make_shared<Index>();
  size_t bytes = 0;
  snapshot_.scan_partitions(table_, "", "", [&](StoredPartition partition) {
    bytes += all->emplace_back(share(std::move(partition)))->memory();
    return true;
  });
  cache_.insert(indexes.key(table_.stamp), all, bytes);
  index_ = std::move(all);
  return *index_;
}

PartitionPtr PartitionFinder::named(const std::string& name) {
  if (index_) {
    const auto found = std::lower_bound(index_->begin(), index_->end(), natural_key(name), key_below);
    return found != index_->end() && (*found)->stored.name == name ? *found : nullptr;
  }
  std::optional<StoredPartition> found = snapshot_.partition(table_, name);
  return found ? share(std::move(*found)) : nullptr;
}

void PartitionFinder::scan(const std::string& start, const std::string& stop, const Visit& visit, bool downwards) {
  if (!index_) {
    const auto scanned = cache_.get(
        scanned_so_far.key(table_.stamp), [] { return Scanned(); }, [](const Scanned&) { return 0; });
    const bool fits = table_.partitions * 2 * sizeof(PartitionRef) < cache_.capacity() / 2;
    if (!fits || (scanned->partitions * 2 < table_.partitions && !(start.empty() && stop.empty() && !downwards))) {
      const auto count = [&](StoredPartition partition) {
        ++scanned->partitions;
        return visit(share(std::move(partition)));
      };
      return snapshot_.scan_partitions(table_, start, stop, count, downwards);
    }
  }
  const Index& all = index();
  auto first = std::lower_bound(all.begin(), all.end(), start, key_below);
  auto last = stop.empty() ? all.end() : std::lower_bound(first, all.end(), stop, key_below);
  while (first != last && visit(downwards ? *--last : *first++)) {
  }
}

/// The name that a bound stands for. Nothing if an offset leads off the table, and then `before_first` says which end.
std::optional<std::string> PartitionFinder::resolve(const Bound& bound, const Variable* variable, bool& before_first) {
  if (!bound.variable) return bound.name;
  if (variable == nullptr || variable->name != bound.name) {
    fail(ErrorCode::bad_input, "${0} is not defined; end the query with: for each {0} in {1}", printable(bound.name),
         printable(quote_name(table_.name)));
  }
  if (bound.offset == 0) return variable->value;
  if (auto shifted = shift_period(variable->value, bound.offset)) return shifted;
  const Index& all = index();
  const auto at = std::lower_bound(all.begin(), all.end(), natural_key(variable->value), key_below);
  const bool present = at != all.end() && (*at)->stored.name == variable->value;
  const int64_t position = at - all.begin() + bound.offset - (!present && bound.offset > 0 ? 1 : 0);
  before_first = position < 0;
  if (before_first || position >= std::ssize(all)) return std::nullopt;
  return all[position]->stored.name;
}

void PartitionFinder::find_item(const SelectorItem& item, const Variable* variable, std::vector<PartitionPtr>& found) {
  const auto take = [&](const PartitionPtr& partition) {
    found.push_back(partition);
    return true;
  };
  // The rows whose date is NULL are neither the newest nor after any day, though their partition's name sorts so.
  const auto ordered = [&](const PartitionPtr& partition) {
    return partition->stored.name != null_partition || item.from.name == null_partition ||
           item.to.name == null_partition;
  };
  bool from_early = false;
  bool to_early = false;
  const std::optional<std::string> from = resolve(item.from, variable, from_early);
  if (item.kind == Kind::last) {
    uint64_t left = item.count;
    if (left > 0)
      scan(
          "", "", [&](const PartitionPtr& each) { return !ordered(each) || (take(each) && --left > 0); }, true);
  } else if (item.kind == Kind::glob) {
    std::string prefix = item.from.name.substr(0, item.from.name.find_first_of("*?"));
    while (!prefix.empty() && is_digit(prefix.back())) prefix.pop_back();  // More digits would change how these sort.
    const std::string start = range_start(prefix);
    scan(start, start.empty() ? "" : keys::after(start), [&](const PartitionPtr& partition) {
      return !matches(item.from.name, partition->stored.name) || take(partition);
    });
  } else if (item.kind == Kind::range) {
    const std::optional<std::string> to = resolve(item.to, variable, to_early);
    const bool everything = item.from.name.empty() && item.to.name.empty();
    if ((from || from_early) && !to_early) {
      scan(range_start(from.value_or("")), to && !to->empty() ? range_stop(*to) : "",
           [&](const PartitionPtr& each) { return !(everything || ordered(each)) || take(each); });
    }
  } else if (const PartitionPtr partition = from ? named(*from) : nullptr) {
    take(partition);
  } else if (!item.from.variable) {
    std::vector<std::string> names;
    for (const PartitionPtr& each : index()) names.push_back(each->stored.name);
    fail(ErrorCode::not_found, "table {} has no partition {}{}", shown(table_.name), shown(item.from.name),
         suggestion(item.from.name, names));
  }
}

std::vector<PartitionPtr> PartitionFinder::find(const Selector& selector, const Variable* variable,
                                                std::vector<std::string>& notes) {
  std::vector<PartitionPtr> found;
  if (selector.empty()) find_item({Kind::range}, nullptr, found);
  if (selector.empty() && found.empty()) notes.push_back(fmt::format("table {} has no partitions", shown(table_.name)));
  for (const SelectorItem& item : selector) {
    const size_t before = found.size();
    find_item(item, variable, found);
    if (found.size() == before)
      notes.push_back(printable(fmt::format("{}[{}] matches no partition", quote_name(table_.name), to_text({item}))));
  }
  const auto earlier = [](const PartitionPtr& a, const PartitionPtr& b) { return a->key < b->key; };
  if (!std::is_sorted(found.begin(), found.end(), earlier)) std::sort(found.begin(), found.end(), earlier);
  found.erase(
      std::unique(found.begin(), found.end(),
                  [](const PartitionPtr& a, const PartitionPtr& b) { return a->stored.stamp == b->stored.stamp; }),
      found.end());
  return found;
}

}  // namespace synopsis::core
