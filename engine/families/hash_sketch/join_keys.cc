#include "engine/families/hash_sketch/join_keys.h"

#include <array>
#include <cmath>
#include <map>

#include "engine/base/hash_sort.h"
#include "engine/stats/intervals.h"

namespace synopsis::core {
namespace {

/// A level with crowded cells may lose a bit. Allowing for so many keeps one that is clear far below the others from
/// deciding the number. The true share depends on how many keys set the bit, which is not known.
constexpr double stray_bits = 0.01;

/// Calls `visit(key, sketch, level, rows)` for each cell whose key is known.
template <typename Visit>
void visit_keys(const HashSketch& sketch, Visit visit) {
  HashMap<uint64_t> inverses;
  for (size_t i = 0; i < sketch.places().size(); ++i) {
    const uint64_t at = sketch.places()[i];
    const SketchCell& cell = sketch.cells()[i];
    if (!cell.single()) continue;
    uint64_t key = place::slot(at);
    if (sketch.method() == Method::jd) {
      uint64_t& inverse = inverses[cell.count];
      if (inverse == 0) inverse = field::inverse(field::residue(cell.count));
      key = field::times(cell.sum, inverse);
    }
    visit(key, place::sketch(at), place::level(at), cell.count);
  }
}

}  // namespace

// Flajolet and Martin give 0.78 for their own estimator, and Lang (2017) 0.65 for the likeliest number.
double level_noise(size_t sketches) { return 0.65 / std::sqrt(static_cast<double>(sketches)); }

// A crowded cell holds two keys at least, and many more once crowded cells outnumber the single ones.
double CellCensus::detection() const {
  if (crowded == 0) return 1;
  return std::max(singles / (singles + crowded * 2.2 * std::exp(std::min(crowded / (singles + 1), 20.0))), 1e-9);
}

double values_behind(const LevelBits& bits, const LevelCensuses& cells) {
  std::array<double, 64> set{};
  for (uint64_t levels : bits) {
    for (; levels != 0; levels &= levels - 1) ++set.at(std::countr_zero(levels));
  }
  // n values leave level l clear with probability exp(-n x rate(l)).
  static const std::array<double, 64> rates = [] {
    std::array<double, 64> all{};
    for (int level = 0; level < 64; ++level) all.at(level) = -std::log1p(-std::ldexp(1.0, -level - 1));
    return all;
  }();
  if (std::ranges::count(set, 0) == 64) return 0;
  std::array<double, 64> detected{};
  std::ranges::transform(cells, detected.begin(),
                         [](const CellCensus& level) { return level.crowded > 0 ? 1 - stray_bits : 1; });
  Range values = {1e-3, 1e19};
  for (int step = 0; step < 20; ++step) {
    const double middle = std::sqrt(values.low * values.high);
    double slope = 0;
    for (size_t level = 0; level < 64; ++level) {
      const double seen = detected.at(level);
      const double filled = set.at(level) == 0 && seen == 1 ? unbounded : std::expm1(middle * rates.at(level));
      const double truly_clear = seen == 1 ? 1 : seen / (1 + (1 - seen) * filled);
      slope +=
          rates.at(level) * (set.at(level) / filled - (static_cast<double>(bits.size()) - set.at(level)) * truly_clear);
    }
    (slope > 0 ? values.low : values.high) = middle;
  }
  return std::max(values.low, 1.0);
}

LevelBits levels_of(const HashSketch& sketch) {
  LevelBits bits(sketch.params().sketches);
  for (const uint64_t at : sketch.places()) bits[place::sketch(at)] |= uint64_t{1} << place::level(at);
  return bits;
}

JoinKeys::JoinKeys(const HashSketch& sketch) {
  for (size_t i = 0; i < sketch.places().size(); ++i)
    cells_.at(place::level(sketch.places()[i])).add(sketch.cells()[i]);
  visit_keys(sketch, [&](uint64_t key, uint32_t number, unsigned level, int64_t) {
    if (entries_.empty() || entries_.back().key != key || entries_.back().sketch != number)
      entries_.push_back({key, number});
    entries_.back().levels |= uint64_t{1} << level;
  });
  const auto order = [](const Entry& a, const Entry& b) {
    return a.key != b.key ? a.key < b.key : a.sketch < b.sketch;
  };
  if (!std::ranges::is_sorted(entries_, order))
    sort_by_hash(
        entries_, [](const Entry& entry) { return entry.key; }, order);
}

double JoinKeys::detection_of(double values) const {
  return cells_.at(static_cast<size_t>(std::clamp(std::log2(values + 1) - 2, 0.0, 63.0))).detection();
}

std::span<const JoinKeys::Entry> JoinKeys::of(uint64_t key) const {
  return {std::ranges::lower_bound(entries_, key, {}, &Entry::key),
          std::ranges::upper_bound(entries_, key, {}, &Entry::key)};
}

bool singles_have_cells(const HashSketch& sketch, size_t column) {
  for (size_t number = 0; number < sketch.params().sketches; ++number) {
    for (const Signatures::Signature& each : sketch.signatures()->of(number)) {
      if (each.parts.single() && !PartCells{{}, each.cells()}.has(column)) return false;
    }
  }
  return true;
}

bool hides_frequent_values(const SingledValues& values, size_t sketches, double confidence) {
  const double rows = values.mean_rows * static_cast<double>(values.parts.size()) / values.share;
  const double error = std::hypot(std::sqrt(values.rows_variance) / values.mean_rows, level_noise(sketches));
  return values.share < 1 && values.all_rows > rows * (1 + normal_radius(confidence) * error);
}

SingledValues singled_values(const HashSketch& sketch) {
  const Signatures& signatures = *sketch.signatures();
  std::map<uint64_t, const Signatures::Signature*> singles;
  HashMap<uint64_t> part_at;
  for (uint64_t number = 0; number < sketch.params().sketches; ++number) {
    for (uint64_t level = 0; level < signatures.of(number).size(); ++level) {
      const Signatures::Signature& each = signatures.of(number)[level];
      if (!each.parts.single()) continue;
      const uint64_t part = mix(field::times(each.parts.sum, field::inverse(field::residue(each.parts.count)))) >> 1;
      // One level shows all of a value's keys, unless those share cells.
      if (singles.try_emplace(part, &each).second || sketch.method() == Method::jd)
        part_at[place::of(0, number, level) + 1] = part;
    }
  }
  SingledValues out;
  HashMap<char> listed;
  double detected = 0;
  visit_keys(sketch, [&](uint64_t key, uint32_t number, unsigned level, int64_t rows) {
    const uint64_t* part = part_at.find(place::of(0, number, level) + 1);
    if (part == nullptr || std::exchange(listed[extend_key(key, *part)], 1) != 0) return;
    out.list.pairs.push_back({key, *part, rows});
    detected += static_cast<double>(rows);
  });
  out.list.settle(SIZE_MAX);
  double rows = 0;
  double squares = 0;
  for (const auto& [part, signature] : singles) {
    out.parts.push_back(part);
    out.list.cells.add({{part}, signature->cells()});
    rows += static_cast<double>(signature->parts.count);
    squares += std::pow(static_cast<double>(signature->parts.count), 2);
  }
  for (const Signatures::Signature& each : signatures.of(0)) out.all_rows += static_cast<double>(each.parts.count);
  if (singles.empty()) return out;
  const auto values = static_cast<double>(singles.size());
  out.share = rows == out.all_rows ? 1 : values / std::max(values_behind(levels_of(sketch)), values + 1);
  out.detected = std::clamp(detected / rows, 1e-9, 1.0);
  out.mean_rows = rows / values;
  out.rows_variance = std::max(squares / values - out.mean_rows * out.mean_rows, 0.0) / values * (1 - out.share);
  return out;
}

}  // namespace synopsis::core
