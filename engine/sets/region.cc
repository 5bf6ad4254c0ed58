#include "engine/sets/region.h"

#include <cmath>

#include "engine/base/fail.h"

namespace synopsis::core {
namespace {

/// Calibration may shrink a weight to this share, so that none turns negative.
constexpr double least_calibration = 0.1;

bool is_sure(const SideRegion& side, uint64_t part) {
  const PartWeights::Part* found = side.weights ? side.weights->find(part) : nullptr;
  return side.whole() || (found != nullptr && found->sure);
}

/// The lower threshold's weights are calibrated on just the values that both have.
SideRegion common_side(const SideRegion& a, const SideRegion& b) {
  if (a == b || b.whole()) return a;
  if (b.threshold < a.threshold) return common_side(b, a);
  if (!a.weights) return {a.threshold, nullptr, std::max(a.reach, b.reach)};
  auto weights = std::make_shared<PartWeights>(*a.weights);
  std::erase_if(weights->parts, [&](const PartWeights::Part& each) { return each.sure && !is_sure(b, each.part); });
  return {a.threshold, std::move(weights), std::max(a.reach, b.reach)};
}

double read_finite(ByteReader& in) {
  const auto value = std::bit_cast<double>(in.varint());
  require_sound(std::abs(value) < 1e100, "a weight is out of range");
  return value;
}

}  // namespace

const PartWeights::Part* PartWeights::find(uint64_t part) const {
  const auto found = std::ranges::lower_bound(parts, part, {}, &Part::part);
  return found != parts.end() && found->part == part ? &*found : nullptr;
}

bool SideRegion::covers(uint64_t part) const { return sampling_hash(part) < threshold || is_sure(*this, part); }

double SideRegion::chance(uint64_t part) const {
  return is_sure(*this, part) ? 1 : kept_share(std::max<uint64_t>(threshold, 1));
}

double SideRegion::weight(uint64_t part) const {
  if (whole()) return 1;
  const double share = kept_share(std::max<uint64_t>(threshold, 1));
  const PartWeights::Part* found = weights ? weights->find(part) : nullptr;
  if (found == nullptr || found->sure) return found == nullptr ? 1 / share : 1;
  return std::max(1 + weights->gain * static_cast<double>(found->rows) * (1 - share) / share, least_calibration) /
         share;
}

Region common_region(const Region& a, const Region& b) {
  return {common_side(a.left, b.left), common_side(a.right, b.right)};
}

void encode_weights(const SideRegion& side, ByteWriter& out) {
  const PartWeights none;
  const PartWeights& weights = side.weights ? *side.weights : none;
  std::vector<uint64_t> parts;
  for (const PartWeights::Part& each : weights.parts) parts.push_back(each.part);
  out.ascending(parts);
  for (const PartWeights::Part& each : weights.parts) out.varint(each.rows << 1 | (each.sure ? 1 : 0));
  for (const double figure : {weights.gain, weights.spread, side.reach}) out.varint(std::bit_cast<uint64_t>(figure));
}

void decode_weights(ByteReader& in, SideRegion& side) {
  const std::vector<uint64_t> parts = in.ascending();
  require_sound(strictly_ascending(parts), "weights are out of order");
  auto weights = std::make_shared<PartWeights>();
  for (const uint64_t part : parts) {
    const uint64_t word = in.varint();
    weights->parts.push_back({part, word >> 1, (word & 1) != 0});
  }
  for (double* figure : {&weights->gain, &weights->spread, &side.reach}) *figure = read_finite(in);
  require_sound(weights->spread >= 0 && side.reach >= 0, "a weight is out of range");
  side.weights = std::move(weights);
}

}  // namespace synopsis::core
