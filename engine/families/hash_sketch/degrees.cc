#include "engine/families/hash_sketch/degrees.h"

#include <cmath>
#include <map>
#include <numbers>

#include "engine/stats/intervals.h"

namespace synopsis::core {
namespace {

/// The highest occupied level holds this many values on average. Their degrees add up at most, and coincide at least.
constexpr double values_at_highest_level = std::numbers::log2e;
constexpr size_t fewest_degrees = 10;

}  // namespace

Degrees::Degrees(const JoinKeys& own, const JoinKeys& other, size_t sketches, const Budget& budget)
    : own_(own), other_(other), budget_(budget), joining_(sketches) {
  auto theirs = other.entries().begin();
  for (const JoinKeys::Entry& entry : own.entries()) {
    while (theirs != other.entries().end() && theirs->key < entry.key) ++theirs;
    if (theirs != other.entries().end() && theirs->key == entry.key) joining_[entry.sketch] |= entry.levels;
  }
  joining_values_ = values_behind(joining_, own.cells());
}

double Degrees::degree(std::span<const uint64_t> keys) const {
  budget_.check();
  LevelBits bits(joining_.size());
  for (const uint64_t key : keys) {
    for (const JoinKeys::Entry& entry : other_.of(key)) bits[entry.sketch] |= entry.levels;
  }
  return values_behind(bits, other_.cells());
}

Estimate Degrees::scaled(std::span<const double> degrees, double share, double confidence) const {
  const auto count = static_cast<double>(degrees.size());
  double mean = 0;
  double variance = 0;
  for (const double each : degrees) mean += each / count;
  for (const double each : degrees) variance += std::pow((each - mean) / count, 2) * (1 - share);
  const double values = share == 1 ? count : joining_values_;
  // The degrees' own noise does not average out where they count the same values.
  const double noise = std::pow(level_noise(joining_.size()) * mean, 2) * (share == 1 ? 1 : 2);
  const double next_term = (1 - share) * (std::ranges::max(degrees) - mean) / count;
  const Range range = sum_interval(mean, variance + noise, next_term, confidence);
  const double detected = other_.detection_of(mean) * (share == 1 ? 1 : own_.detection_of(values));
  return {values * mean, values * range.low, values * range.high / detected};
}

Estimate Degrees::by_highest_levels(double confidence) const {
  std::vector<std::vector<uint64_t>> keys(joining_.size());
  for (const JoinKeys::Entry& entry : own_.entries()) {
    if ((entry.levels & std::bit_floor(joining_[entry.sketch])) != 0) keys[entry.sketch].push_back(entry.key);
  }
  std::vector<double> degrees;
  std::map<std::vector<uint64_t>, double> known;
  for (std::vector<uint64_t>& own : keys) {
    if (own.empty()) continue;
    const auto [place, added] = known.try_emplace(std::move(own));
    if (added) place->second = degree(place->first);
    degrees.push_back(place->second);
  }
  if (degrees.empty()) return {};
  const Estimate most = scaled(degrees, 0, confidence);
  return {most.value / std::sqrt(values_at_highest_level), most.low / values_at_highest_level, most.high};
}

std::optional<Estimate> Degrees::by_values(const SingledValues& values, double confidence) const {
  std::map<uint64_t, std::vector<uint64_t>> keys;
  for (const Pair& pair : values.list.pairs) keys[pair.part].push_back(pair.key);
  std::vector<double> degrees;
  for (const auto& [part, own] : keys) {
    if (const double each = degree(own); each > 0) degrees.push_back(each);
  }
  if (degrees.size() < (values.share == 1 ? 1 : fewest_degrees)) return std::nullopt;
  return scaled(degrees, values.share, confidence);
}

}  // namespace synopsis::core
