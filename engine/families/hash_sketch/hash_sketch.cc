#include "engine/families/hash_sketch/hash_sketch.h"

#include <cmath>

#include "engine/base/fail.h"
#include "engine/base/hash_map.h"
#include "engine/base/hash_sort.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "engine/family/projection_side.h"
#include "engine/values/hash.h"
#include "engine/values/tuples.h"

namespace synopsis::core {
namespace {

uint64_t level_of(uint64_t bits) { return std::countr_zero(bits | uint64_t{1} << 63); }
uint64_t bucket_of(uint64_t hash, uint64_t buckets) {
  return static_cast<uint64_t>(static_cast<__uint128_t>(hash << 1) * buckets >> 64);
}

void check_cells(size_t cells) {
  if (cells > limits::sketch_cells) {
    fail(ErrorCode::over_limit,
         "a hash sketch would have more than {} cells; track it with fewer sketches, or using pairs",
         limits::sketch_cells);
  }
}

using CellMap = HashMap<SketchCell>;  // Keyed by place + 1.

SynopsisPtr freeze(Method method, const Params& params, std::span<const CellMap> maps,
                   std::optional<Signatures> signatures) {
  std::vector<CellMap::Slot> entries;
  for (const CellMap& map : maps) {
    for (const CellMap::Slot& entry : map.entries()) {
      if (!entry.value.empty()) entries.push_back(entry);
    }
  }
  sort_by_hash(entries, [](const CellMap::Slot& entry) { return entry.key; });
  std::vector<uint64_t> places(entries.size());
  std::vector<SketchCell> cells(entries.size());
  for (size_t i = 0; i < entries.size(); ++i) {
    places[i] = entries[i].key - 1;
    cells[i] = entries[i].value;
  }
  return std::make_shared<HashSketch>(method, params, std::move(places), std::move(cells), std::move(signatures));
}

/// By part + 1.
auto signatures_of(const Rows& rows, std::span<const uint64_t> parts, std::span<const Values* const> cells) {
  HashMap<Signatures::Signature> all;
  for (size_t row = 0; row < rows.size(); ++row)
    all[parts[row] + 1].add(Signatures::Signature::of(parts[row], cells, rows.origins[row], rows.weights[row]));
  return all.entries();
}

/// A sketch of format 1 has none, so the sum has them only if that is empty.
std::optional<Signatures> added_signatures(const HashSketch& a, const HashSketch& b) {
  if (!a.signatures() || !b.signatures())
    return !a.signatures() && a.places().empty() ? b.signatures() : b.places().empty() ? a.signatures() : std::nullopt;
  Signatures sum = *a.signatures();
  sum.add(*b.signatures());
  return sum;
}

class HashSketchBuilder final : public Builder {
 public:
  explicit HashSketchBuilder(const Spec& spec)
      : method_(spec.method),
        params_(spec.params),
        layout_(spec.layout.empty() ? SideLayout() : SideLayout::of(spec)),
        maps_(std::max(params_.sketches, 1U)) {
    if (method_ != Method::two_level) signatures_.emplace(params_.sketches);
  }

  void add(const Rows& rows) override {
    if (method_ == Method::two_level) return add_values(rows);
    const SideRows side(rows, layout_);
    // A side with nothing projected stands in its key for its part (section 5).
    const std::span<const uint64_t> parts = layout_.bare() ? side.keys : side.parts;
    std::vector<SketchCell> cells(rows.size());
    for (size_t row = 0; row < rows.size(); ++row) {
      cells[row] =
          method_ == Method::jd ? SketchCell::of(side.keys[row], rows.weights[row]) : SketchCell{rows.weights[row]};
    }
    const auto signatures = signatures_of(rows, parts, side.cells);
    size_t total = 0;
    for (uint64_t sketch = 0; sketch < maps_.size(); ++sketch) {
      const uint64_t part_salt = salt(Salt::level, sketch * 2 + (layout_.positions & 1));
      const uint64_t key_salt = salt(Salt::cell, sketch);
      for (size_t row = 0; row < rows.size(); ++row) {
        uint64_t slot = side.keys[row] >> 16;
        if (method_ == Method::jd) {
          const uint64_t inner = mix(side.keys[row] ^ key_salt);
          slot = bucket_of(inner >> 1, params_.size) << 6 | level_of(inner);
        }
        maps_[sketch][place::of(slot, sketch, level_of(mix(parts[row] ^ part_salt))) + 1].add(cells[row]);
      }
      for (const auto& [part, signature] : signatures)
        signatures_->at(sketch, level_of(mix((part - 1) ^ part_salt))).add(signature);
      check_cells(total += maps_[sketch].size());
    }
  }

  size_t memory() const override {
    size_t bytes = sizeof *this + (signatures_ ? signatures_->memory() : 0);
    for (const CellMap& map : maps_) bytes += map.memory();
    return bytes;
  }

  SynopsisPtr finish() override { return freeze(method_, params_, maps_, std::move(signatures_)); }

 private:
  void add_values(const Rows& rows) {
    const std::vector<uint64_t> hashes = tuple_hashes(rows.hashes);
    for (size_t row = 0; row < hashes.size(); ++row) {
      const uint64_t level = level_of(mix(hashes[row] ^ salt(Salt::level)));
      maps_[0][place::of(bucket_of(hashes[row], params_.size), 0, level) + 1].add(
          SketchCell::of(hashes[row], rows.weights[row]));
    }
    check_cells(maps_[0].size());
  }

  Method method_;
  Params params_;
  SideLayout layout_;
  std::vector<CellMap> maps_;  ///< One for each sketch, so that a batch works in one at a time.
  std::optional<Signatures> signatures_;
};

std::unique_ptr<Builder> make_builder(const Spec& spec, const BuildContext& /*context*/) {
  return std::make_unique<HashSketchBuilder>(spec);
}

SynopsisPtr merge(std::span<const SynopsisPtr> parts, const BuildContext& context) {
  if (parts.size() == 1) return parts[0];
  const SynopsisPtr first = merge(parts.first(parts.size() / 2), context);
  const SynopsisPtr second = merge(parts.subspan(parts.size() / 2), context);
  const auto& a = as<HashSketch>(first);
  const auto& b = as<HashSketch>(second);
  std::vector<uint64_t> places;
  std::vector<SketchCell> cells;
  for (size_t i = 0, j = 0; i < a.places().size() || j < b.places().size();) {
    const uint64_t from_a = i < a.places().size() ? a.places()[i] : UINT64_MAX;
    const uint64_t from_b = j < b.places().size() ? b.places()[j] : UINT64_MAX;
    SketchCell cell;
    if (from_a <= from_b) cell.add(a.cells()[i++]);
    if (from_b <= from_a) cell.add(b.cells()[j++]);
    if (cell.empty()) continue;
    places.push_back(std::min(from_a, from_b));
    cells.push_back(cell);
  }
  check_cells(places.size());
  return std::make_shared<HashSketch>(a.method(), a.params(), std::move(places), std::move(cells),
                                      added_signatures(a, b));
}

template <Method Kind>
SynopsisPtr decode(const Params& params, ByteReader& in) {
  std::vector<uint64_t> places = in.ascending();
  require_sound(strictly_ascending(places) && places.size() <= limits::sketch_cells, "cells are out of order");
  const std::vector<int64_t> counts = in.counters(places.size());
  const std::vector<uint64_t> sums = in.packed(2 * places.size(), Kind == Method::linear_jd ? 0 : field::bits);
  std::vector<SketchCell> cells(places.size());
  for (size_t i = 0; i < cells.size(); ++i) {
    cells[i] = {counts[i], sums[2 * i], sums[2 * i + 1]};
    require_sound(places[i] <= whole_threshold && place::sketch(places[i]) < std::max(params.sketches, 1U) &&
                      cells[i].sum < field::prime && cells[i].squares < field::prime,
                  "a cell is out of range");
  }
  std::optional<Signatures> signatures;
  if (Kind != Method::two_level && in.remaining() > 0) signatures = Signatures::decode(in, params.sketches);
  return std::make_shared<HashSketch>(Kind, params, std::move(places), std::move(cells), std::move(signatures));
}

}  // namespace

void HashSketch::encode(ByteWriter& out) const {
  std::vector<int64_t> counts;
  std::vector<uint64_t> sums;
  for (const SketchCell& cell : cells_) {
    counts.push_back(cell.count);
    if (method() != Method::linear_jd) sums.insert(sums.end(), {cell.sum, cell.squares});
  }
  out.ascending(places_);
  out.counters(counts);
  out.packed(sums, field::bits);
  if (signatures_) signatures_->encode(out);
}

bool HashSketch::overdrawn(int64_t rows) const {
  return std::any_of(cells_.begin(), cells_.end(),
                     [&](const SketchCell& cell) { return cell.count <= 0 || cell.count > rows; });
}

Likeliest likeliest_values(const LevelCensus& census) {
  // The derivative of the log-likelihood in the log of the number of values, with Poisson loads in the cells.
  const auto slope = [&](double values) {
    double total = 0;
    for (int level = 0; level < 64; ++level) {
      const double load = std::ldexp(values / census.buckets, -level - 1);
      const double crowded = census.crowded[level];
      total += census.singles[level] - (census.buckets - crowded) * load;
      if (crowded == 0 || load > 500) continue;
      const double several = load < 1e-5 ? load * load / 2 : std::expm1(load) - load;
      total += crowded * load * load / several;
    }
    return total;
  };
  double low = 1e-3;
  double high = 1e20;
  if (slope(low) <= 0) return {};
  for (int step = 0; step < 50; ++step) {
    const double middle = std::sqrt(low * high);
    (slope(middle) > 0 ? low : high) = middle;
  }
  const double information = std::max((slope(low * 0.99) - slope(low * 1.01)) / 0.02, 1e-9);
  // The Poisson model lets the number of values itself vary, which is no part of the error.
  return {low, std::sqrt(std::max(low * low / information - low, 1.0))};
}

const Family two_level_family = {
    .name = "two_level",
    .defaults = {.size = 2048},
    .identity = Identity::by_content_and_params,
    .keeps_rows = false,
    .fits = [](const Spec& spec) { return !spec.columns.empty() && fits_tuple(spec); },
    .builder = make_builder,
    .merge = merge,
    .decode = decode<Method::two_level>,
    .cost =
        [](const Params& params) {
          return fmt::format(
              "about {} a partition for each doubling of its values beyond {}, and one cell update a row",
              readable_bytes(19.0 * params.size), params.size);
        },
};

const Family jd_family = {
    .name = "jd",
    .defaults = {.size = 256, .sketches = 256},
    .identity = Identity::by_content_and_params,
    .keeps_rows = false,
    .keeps_filters = true,
    .fits = fits_projection_side,
    .builder = make_builder,
    .merge = merge,
    .decode = decode<Method::jd>,
    .cost =
        [](const Params& params) {
          return fmt::format(
              "about {} a partition with 1,000 join values, slowly more beyond, and {} cell updates a row",
              readable_bytes(300.0 * params.size * params.sketches), params.sketches);
        },
};

const Family linear_jd_family = {
    .name = "linear_jd",
    .defaults = {.sketches = 256},
    .identity = Identity::by_content_and_params,
    .keeps_rows = false,
    .keeps_filters = true,
    .fits = fits_projection_side,
    .builder = make_builder,
    .merge = merge,
    .decode = decode<Method::linear_jd>,
    .cost =
        [](const Params& params) {
          return fmt::format("about {} for each join value of a partition, and {} counter updates a row",
                             readable_bytes(35.0 * params.sketches), params.sketches);
        },
};

}  // namespace synopsis::core
