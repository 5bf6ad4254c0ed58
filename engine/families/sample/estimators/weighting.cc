#include "engine/families/sample/estimators/weighting.h"

#include <algorithm>
#include <map>

namespace synopsis::core {
namespace {

/// With up to three rows a key, a hash's rows help as much as they harm even if a key's rows are all alike.
constexpr double small_cluster = 3;
/// A table is sparse for a key if, without the key's hash, the variance of its rows is over this times their square.
constexpr double sparse_variance = 1.5;
/// A key is dominant if it is so many times the mean key's size, and fewer than so many keys as large are expected to
/// hash low. Smaller keys have enough like themselves in the sample to stand for them.
constexpr double dominant_size = 8;
constexpr double dominant_peers = 8;
constexpr size_t most_dominant_keys = 2048;
/// A table that stands alone is led by a key that it joins on unless another is this much better: only that key's
/// counts can be used.
constexpr double joined_preference = 2;

size_t most_dominant(double covered) {
  return static_cast<size_t>(std::min<double>(dominant_peers / covered, most_dominant_keys));
}

bool is_route(const ListedKey& key, const KeyProfile& profile) {
  return !key.heavy && key.rows <= small_cluster * profile.copies;
}

/// Of a table's rows with a key, the share for which its hash counts as a route.
double routed_share(const KeyProfile& profile) {
  double barred = 0;
  for (const auto& entry : profile.listed.entries()) barred += is_route(entry.value, profile) ? 0 : entry.value.rows;
  return std::max(1 - barred / std::max(profile.rows, 1.0), 0.0);
}

class Chooser {
 public:
  Chooser(const SampledJoin& join, const ProfileSource& source, Weighting& out)
      : join_(join), source_(source), out_(out), placed_(join.tables.size()) {
    for (size_t table = 0; table < placed_.size(); ++table) placed_[table] = join.tables[table].whole();
  }

  void run() {
    for (size_t group = 0; group < out_.groups.size(); ++group) profile_group(group);
    while (const std::optional<size_t> group = best_shared_group()) place(free_members(*group), group);
    for (size_t table = 0; table < placed_.size(); ++table) {
      if (!placed_[table]) place_alone(table);
    }
    for (size_t group = 0; group < out_.groups.size(); ++group) find_dominant_keys(group);
  }

 private:
  using Key = std::vector<std::string>;

  std::shared_ptr<const KeyProfile> profile(size_t table, const Key& key) {
    std::shared_ptr<const KeyProfile>& found = profiles_[{table, key}];
    if (!found) found = source_(join_.tables[table], key);
    return found;
  }

  /// The key columns that all of a table's parts have.
  Key key_columns(size_t table) const {
    const std::vector<SampledPart>& parts = join_.tables[table].parts;
    Key names;
    for (const KeyColumn& column : parts[0].data().keys) {
      if (std::ranges::all_of(parts, [&](const SampledPart& part) { return part.data().key(column.name) != nullptr; }))
        names.push_back(column.name);
    }
    return names;
  }

  /// A group's key in a table, with its lead first.
  Key led_key(size_t group, size_t table) const {
    Key key = join_.key_of(group, table);
    std::swap(key[0], key[out_.groups[group].lead_position]);
    return key;
  }

  /// A composite key is led by the column whose hash keeps the most keys in all the tables.
  void profile_group(size_t group) {
    const std::vector<size_t>& members = join_.shape.groups[group];
    const size_t arity = join_.key_of(group, members[0]).size();
    double most = 0;
    for (size_t position = 0; position < arity && arity > 1; ++position) {
      double share = 1;
      double values = 0;
      for (const size_t table : members) {
        const std::string& column = join_.key_of(group, table)[position];
        share = std::min(share, kept_share(join_.tables[table].threshold(column)));
        values = std::max(values, profile(table, {column})->values);
      }
      if (share * values > std::exchange(most, std::max(most, share * values)))
        out_.groups[group].lead_position = position;
    }
    out_.groups[group].profiles.resize(join_.tables.size());
    out_.groups[group].keys.resize(join_.tables.size());
    for (const size_t table : members) {
      out_.groups[group].keys[table] = led_key(group, table);
      out_.groups[group].profiles[table] = profile(table, led_key(group, table));
    }
  }

  TableWeighting led_by(size_t table, const Key& key, bool joined) {
    TableWeighting weighting = {.lead = key.empty() ? "" : key[0], .post_stratified = joined && key.size() == 1};
    for (const std::string& column : key_columns(table)) {
      if (std::ranges::count(key, column) > 0 || weighting.routes.size() + 1 == RowRoutes::most_routes) continue;
      if (auto found = profile(table, {column}); found->cluster <= small_cluster)
        weighting.routes.emplace_back(column, std::move(found));
    }
    return weighting;
  }

  BlockMember member(size_t table, const Key& key, const TableWeighting& weighting) {
    BlockMember out = {profile(table, {key[0]}), profile(table, key)->cluster, {}, weighting.post_stratified};
    std::vector<double> routed;
    for (const auto& route : weighting.routes) routed.push_back(routed_share(*route.second));
    for (const SampledPart& part : join_.tables[table].parts) {
      const SampleData& data = part.data();
      double chance = draw_chance(data.uniform_threshold);
      for (size_t i = 0; i < routed.size() && chance > 0; ++i) {
        const KeyColumn& column = *data.key(weighting.routes[i].first);
        const double share =
            routed[i] * std::clamp(static_cast<double>(column.rows) / std::max(part.rows, 1.0), 0.0, 1.0);
        // The mean is harmonic, since a row's variance goes with the inverse of its chance.
        chance = 1 / (share / (1 - (1 - chance) * (1 - kept_share(column.threshold))) + (1 - share) / chance);
      }
      out.parts.push_back({part.rows, data.whole() ? 1 : kept_share(data.key(key[0])->threshold), chance});
    }
    return out;
  }

  BlockMember member_in(size_t group, size_t table) {
    return member(table, led_key(group, table), led_by(table, led_key(group, table), true));
  }

  std::vector<size_t> free_members(size_t group) const {
    std::vector<size_t> members = join_.shape.groups[group];
    std::erase_if(members, [&](size_t table) { return placed_[table]; });
    return members;
  }

  /// The group whose free tables gain most from one key weight, over being weighted each alone.
  std::optional<size_t> best_shared_group() {
    std::optional<size_t> best;
    double best_gain = 0;
    for (size_t group = 0; group < out_.groups.size(); ++group) {
      if (free_members(group).size() < 2) continue;
      std::vector<BlockMember> members;
      double apart = 1;
      for (const size_t table : free_members(group))
        apart *= 1 + KeyWeights({members.emplace_back(member_in(group, table))}).relative_variance();
      const double gain = apart / (1 + KeyWeights(std::move(members)).relative_variance());
      if (best && !(gain > best_gain)) continue;
      best = group;
      best_gain = gain;
    }
    return best;
  }

  void place(const std::vector<size_t>& tables, const std::optional<size_t>& group, const Key& unjoined = {}) {
    std::vector<BlockMember> members;
    for (const size_t table : tables) {
      const Key key = group ? led_key(*group, table) : unjoined;
      placed_[table] = true;
      out_.tables[table] = led_by(table, key, group.has_value());
      if (key.empty()) return;
      out_.tables[table].block = out_.blocks.size();
      members.push_back(member(table, key, out_.tables[table]));
    }
    out_.blocks.push_back({tables, KeyWeights(std::move(members))});
  }

  /// By the key that gives a row the highest effective chance. Frequent keys count for a joined one.
  void place_alone(size_t table) {
    const auto chance = [](const BlockMember& alone) {
      return 1 / (1 + KeyWeights({alone}).relative_variance() * alone.profile->cluster);
    };
    double best = -1;
    size_t best_group = 0;
    Key unjoined;
    const std::vector<size_t> groups = join_.shape.groups_of(table);
    for (const size_t group : groups) {
      const BlockMember alone = member_in(group, table);
      const double merit = joined_preference * chance(alone) * (1 + alone.profile->heaviest_share);
      if (merit > std::exchange(best, std::max(best, merit))) best_group = group;
    }
    for (const std::string& column : key_columns(table)) {
      const double merit = chance(member(table, {column}, led_by(table, {column}, false)));
      if (merit > std::exchange(best, std::max(best, merit))) unjoined = {column};
    }
    if (groups.empty() || !unjoined.empty()) return place({table}, std::nullopt, unjoined);
    place({table}, best_group);
  }

  /// A tuple may be frequent, and yet have too few draws to be listed, if its lead is.
  bool has_many_rows(size_t table, const std::string& column, uint64_t lead) {
    const std::shared_ptr<const KeyProfile> own = profile(table, {column});
    const ListedKey* listed = own->listed.find(lead);
    return listed != nullptr && listed->rows > dominant_size * own->rows / own->values;
  }

  /// The leads that have too many of a table's rows for those that a set covers to stand for them.
  std::vector<uint64_t> dominant_leads(size_t table, const std::string& column, double covered) {
    std::vector<std::pair<double, uint64_t>> sizes;
    for (const auto& entry : profile(table, {column})->listed.entries()) {
      if (has_many_rows(table, column, entry.key)) sizes.emplace_back(entry.value.rows, entry.key);
    }
    std::ranges::sort(sizes, {}, [](const auto& each) { return std::pair(-each.first, mix(each.second)); });
    std::vector<uint64_t> leads;
    for (size_t i = 0; i < std::min(sizes.size(), most_dominant(covered)); ++i) leads.push_back(sizes[i].second);
    return leads;
  }

  /// A dominant tuple's lead gets no key weight, and a set has no draws to make up for that. So the lead's other tuples
  /// would be lost, unless they are imputed too. A lead may also be dominant though none of its tuples is.
  void add_tuples_of_dominant_leads(size_t group, double covered) {
    GroupWeighting& weighting = out_.groups[group];
    const std::vector<size_t>& members = join_.shape.groups[group];
    uint32_t sets = 0;
    for (const size_t table : members) sets |= join_.tables[table].is_set() ? 1U << table : 0;
    if (sets == 0 || weighting.keys[members[0]].size() == 1) return;
    HashMap<uint32_t> sparse_by_lead;
    HashMap<char> seen;
    for (const DominantKey& key : weighting.dominant) {
      seen[key.key] = 1;
      if ((key.sparse_members & sets) != 0) sparse_by_lead[key.lead] = key.sparse_members & sets;
    }
    for (const size_t table : members) {
      if ((sets >> table & 1) != 0) continue;
      for (const uint64_t lead : dominant_leads(table, weighting.keys[table][0], covered)) sparse_by_lead[lead] |= sets;
    }
    for (const size_t table : members) {
      for (const SampledPart& part : join_.tables[table].parts) {
        const KeyReader reader(part.data(), weighting.keys[table]);
        for (size_t row = 0; row < part.data().size(); ++row) {
          const uint32_t* sparse = sparse_by_lead.find(reader.first_column(row));
          if (sparse != nullptr && reader.key(row) != null_hash && std::exchange(seen[reader.key(row)], 1) == 0)
            weighting.dominant.push_back({reader.key(row), reader.first_column(row), *sparse});
        }
      }
    }
  }

  void find_dominant_keys(size_t group) {
    const std::vector<size_t>& members = join_.shape.groups[group];
    GroupWeighting& weighting = out_.groups[group];
    uint32_t sparse = 0;
    double covered = 1;
    double mean_size = 1;
    double keys = std::numeric_limits<double>::max();
    for (const size_t table : members) {
      const KeyProfile& own = *weighting.profiles[table];
      mean_size *= std::max(own.rows / own.values, 1.0);
      if (join_.tables[table].rows_known()) keys = std::min(keys, own.values);
      if (own.complete || member_in(group, table).odds(1 - 1e-9, 1) <= sparse_variance * own.cluster) continue;
      sparse |= 1U << table;
      covered = std::min(covered, kept_share(join_.tables[table].threshold(weighting.keys[table][0])));
    }
    const double least_size = keys * covered < dominant_peers ? 0 : dominant_size * mean_size;
    HashMap<char> seen;
    std::vector<std::pair<double, DominantKey>> sizes;
    for (size_t i = 0; i < members.size() && sparse != 0; ++i) {
      for (const auto& entry : weighting.profiles[members[i]]->listed.entries()) {
        if (std::exchange(seen[entry.key], 1) != 0) continue;
        DominantKey key = {entry.key, weighting.keys[members[i]].size() == 1 ? entry.key : entry.value.first_column,
                           sparse};
        double size = 1;
        for (const size_t table : members) {
          const KeyProfile& own = *weighting.profiles[table];
          const ListedKey* listed = own.listed.find(entry.key);
          if (listed != nullptr || has_many_rows(table, weighting.keys[table][0], key.lead))
            key.sparse_members &= ~(1U << table);
          size *= listed != nullptr                  ? listed->rows
                  : own.complete                     ? 0
                  : join_.tables[table].rows_known() ? own.rows / own.values
                                                     : 1;
        }
        if (size > least_size && key.sparse_members != 0) sizes.emplace_back(size, key);
      }
    }
    std::ranges::sort(sizes, {}, [](const auto& each) { return std::pair(-each.first, mix(each.second.key)); });
    for (size_t i = 0; i < std::min(sizes.size(), most_dominant(covered)); ++i)
      weighting.dominant.push_back(sizes[i].second);
    add_tuples_of_dominant_leads(group, covered);
    for (const size_t table : members) {
      if (!out_.tables[table].block || out_.tables[table].lead != weighting.keys[table][0]) continue;
      for (const DominantKey& key : weighting.dominant)
        out_.blocks[*out_.tables[table].block].weights.flatten(key.lead);
    }
  }

  const SampledJoin& join_;
  const ProfileSource& source_;
  Weighting& out_;
  std::vector<bool> placed_;
  std::map<std::pair<size_t, Key>, std::shared_ptr<const KeyProfile>> profiles_;
};

}  // namespace

Weighting::Weighting(const SampledJoin& join, const ProfileSource& profiles)
    : tables(join.tables.size()), groups(join.shape.groups.size()) {
  Chooser(join, profiles, *this).run();
}

double RowRoutes::chance() const {
  double missed = 1;
  for (size_t i = 0; i < size; ++i) missed *= 1 - others[i].chance;
  return 1 - missed;
}

const RowRoutes::Route* RowRoutes::taken() const {
  const auto* const found = std::find_if(others.begin(), others.begin() + size, std::mem_fn(&Route::taken));
  return found == others.begin() + size ? nullptr : found;
}

RouteReader::RouteReader(const SampledPart& part, const TableWeighting& weighting)
    : data_(part.data()), strata_(data_.whole() ? nullptr : &part.sample->strata()) {
  const auto position = [&](const std::string& name) { return data_.key(name) - data_.keys.data(); };
  if (weighting.block) lead_ = position(weighting.lead);
  for (const auto& [column, profile] : weighting.routes) routes_.emplace_back(position(column), profile.get());
}

const Stratum* RouteReader::stratum(size_t row) const {
  return lead_ && strata_ != nullptr ? strata_->of_key(data_, *lead_, row) : nullptr;
}

RowRoutes RouteReader::of(size_t row) const {
  constexpr uint64_t draw_mark = uint64_t{1} << 63;  // Above every hash.
  RowRoutes routes = {.lead = lead_ ? data_.keys[*lead_].hashes[row] : null_hash};
  if (strata_ == nullptr) {
    routes.lead_chance = 1;
    routes.covered = true;
    return routes;
  }
  if (const Stratum* listed = stratum(row); routes.lead != null_hash && (listed == nullptr || !listed->heavy)) {
    routes.lead_chance = kept_share(data_.keys[*lead_].threshold);
    routes.covered = routes.lead < data_.keys[*lead_].threshold;
  }
  const uint64_t threshold = strata_->draw_thresholds[row];
  routes.others[routes.size++] = {draw_mark | data_.draws[row], draw_chance(threshold), data_.draws[row] < threshold};
  for (const auto& [c, profile] : routes_) {
    const uint64_t key = data_.keys[c].hashes[row];
    const ListedKey* listed = strata_->places[c][row] == 0 ? nullptr : profile->listed.find(key);
    const auto same = [&](const RowRoutes::Route& route) { return route.source == key; };
    if (key == null_hash || key == routes.lead || std::ranges::any_of(routes.others, same) ||
        (listed != nullptr && !is_route(*listed, *profile)))
      continue;
    routes.others[routes.size++] = {key, kept_share(data_.keys[c].threshold), key < data_.keys[c].threshold};
  }
  return routes;
}

}  // namespace synopsis::core
