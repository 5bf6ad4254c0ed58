#include "engine/families/hash_sketch/signatures.h"

#include "engine/base/limits.h"
#include "engine/values/hash.h"

namespace synopsis::core {
namespace {

constexpr size_t limb_bytes = 7;
constexpr size_t levels = 64;
/// The first limb has the length, and a check of the bytes above it.
constexpr unsigned length_bits = 16;
constexpr size_t most_limbs = 2 + most_signature_bytes / limb_bytes;

uint64_t first_limb(std::string_view bytes) { return murmur3(bytes, 0) >> 24 << length_bits | bytes.size(); }

std::string bytes_of(std::span<const Values* const> cells, size_t row) {
  ByteWriter out;
  for (const Values* column : cells) {
    out.varint(column == nullptr ? 0 : static_cast<uint64_t>(column->tag(row)));
    if (column == nullptr) continue;
    column->tag(row) == Tag::text ? out.text(column->text(row)) : out.signed_varint(column->word(row));
  }
  return out.take();
}

size_t used_limbs(const Signatures::Signature& signature) {
  size_t used = signature.limbs.size();
  while (used > 0 && signature.limbs[used - 1] == 0) --used;
  return used;
}

}  // namespace

Signatures::Signature Signatures::Signature::of(uint64_t part, std::span<const Values* const> cells, size_t row,
                                                int64_t weight) {
  Signature out = {SketchCell::of(part, weight)};
  const std::string bytes = cells.empty() ? "" : bytes_of(cells, row);
  if (bytes.empty() || bytes.size() > most_signature_bytes) return out;
  out.limbs.push_back(first_limb(bytes));
  for (size_t start = 0; start < bytes.size(); start += limb_bytes)
    std::memcpy(&out.limbs.emplace_back(), bytes.data() + start, std::min(limb_bytes, bytes.size() - start));
  for (uint64_t& limb : out.limbs) limb = field::times(limb, field::residue(weight));
  return out;
}

void Signatures::Signature::add(const Signature& other) {
  parts.add(other.parts);
  if (limbs.size() < other.limbs.size()) limbs.resize(other.limbs.size());
  for (size_t i = 0; i < other.limbs.size(); ++i) limbs[i] = field::plus(limbs[i], other.limbs[i]);
}

std::vector<std::optional<Values>> Signatures::Signature::cells() const {
  if (limbs.empty()) return {};
  const uint64_t inverse = field::inverse(field::residue(parts.count));
  const uint64_t first = field::times(limbs[0], inverse);
  std::string bytes;
  for (const uint64_t sum : std::span(limbs).subspan(1)) {
    const uint64_t limb = field::times(sum, inverse);
    bytes.append(reinterpret_cast<const char*>(&limb), limb_bytes);
  }
  bytes.resize(first % (1U << length_bits));
  if (first != first_limb(bytes)) return {};
  std::vector<std::optional<Values>> out;
  for (ByteReader in(bytes); in.remaining() > 0;) {
    const auto tag = static_cast<Tag>(in.bounded(static_cast<uint64_t>(Tag::timestamp)));
    std::optional<Values>& column = out.emplace_back();
    if (tag == Tag::text) column.emplace().add_text(in.text());
    if (tag != Tag::text && tag != Tag::null) column.emplace().add(tag, in.signed_varint());
  }
  return out;
}

Signatures::Signature& Signatures::at(size_t sketch, size_t level) {
  if (levels_[sketch].size() <= level) levels_[sketch].resize(level + 1);
  return levels_[sketch][level];
}

void Signatures::add(const Signatures& other) {
  for (size_t sketch = 0; sketch < levels_.size(); ++sketch) {
    for (size_t level = 0; level < other.of(sketch).size(); ++level) at(sketch, level).add(other.of(sketch)[level]);
  }
}

size_t Signatures::memory() const {
  size_t bytes = 0;
  for (const std::vector<Signature>& sketch : levels_) {
    for (const Signature& each : sketch) bytes += sizeof each + 8 * each.limbs.capacity();
  }
  return bytes;
}

void Signatures::encode(ByteWriter& out) const {
  for (std::span<const Signature> sketch : levels_) {
    while (!sketch.empty() && sketch.back().parts.empty() && used_limbs(sketch.back()) == 0)
      sketch = sketch.first(sketch.size() - 1);
    out.varint(sketch.size());
    for (const Signature& each : sketch) {
      out.signed_varint(each.parts.count);
      for (const uint64_t word : {each.parts.sum, each.parts.squares, uint64_t{used_limbs(each)}}) out.varint(word);
      for (const uint64_t limb : std::span(each.limbs).first(used_limbs(each))) out.varint(limb);
    }
  }
}

Signatures Signatures::decode(ByteReader& in, size_t sketches) {
  Signatures all(sketches);
  for (std::vector<Signature>& sketch : all.levels_) {
    sketch.resize(in.bounded(levels));
    for (Signature& each : sketch) {
      each.parts = {in.signed_varint(), in.bounded(field::prime - 1), in.bounded(field::prime - 1)};
      each.limbs.resize(in.bounded(std::min(most_limbs, in.remaining())));
      for (uint64_t& limb : each.limbs) limb = in.bounded(field::prime - 1);
    }
  }
  return all;
}

}  // namespace synopsis::core
