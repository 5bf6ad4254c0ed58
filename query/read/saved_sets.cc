#include "query/read/saved_sets.h"

#include "engine/base/text.h"
#include "storage/keys.h"

namespace synopsis::core {
namespace {

Cache::Shelf<std::optional<SavedSet>> saved_sets;

}  // namespace

std::shared_ptr<const SavedSet> SavedSets::find(const std::string& name) const {
  const auto found = cache_.get(
      saved_sets.key(snapshot_.catalog().stamp, murmur3(fold(name), 0)), [&] { return snapshot_.saved_set(name); },
      [](const std::optional<SavedSet>& saved) { return saved ? saved->set.sample->memory() : 0; });
  return *found ? std::shared_ptr<const SavedSet>(found, &**found) : nullptr;
}

std::vector<std::string> SavedSets::names() const {
  std::vector<std::string> names;
  snapshot_.view().scan_prefix(keys::saved_sets,
                               [&](std::string_view name, std::string_view /*value*/) { names.emplace_back(name); });
  return names;
}

}  // namespace synopsis::core
