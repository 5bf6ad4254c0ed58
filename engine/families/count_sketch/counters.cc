#include "engine/families/count_sketch/counters.h"

#include <algorithm>
#include <array>

#include "engine/base/hash_sort.h"

namespace synopsis::core {
namespace {

int64_t signed_weight(uint64_t place, int64_t weight) {
  const int64_t negative = -static_cast<int64_t>(place & 1);
  return (weight ^ negative) - negative;
}

/// `change(i, place)` gives what a place's counter gains.
template <typename Counter, typename Change>
[[gnu::noinline]] void update_dense(Counter* counters, std::span<const uint64_t> places, Change change) {
  constexpr size_t ahead = 24;
  size_t i = 0;
  // A group's places are read before any of its counters is written: some CPUs let no load pass an earlier store whose
  // address is not yet known.
  for (std::array<uint64_t, 8> group; i + ahead + group.size() <= places.size(); i += group.size()) {
    for (size_t k = 0; k < group.size(); ++k) {
      __builtin_prefetch(&counters[places[i + ahead + k] >> 1]);
      group[k] = places[i + k];
    }
    for (size_t k = 0; k < group.size(); ++k) counters[group[k] >> 1] += change(i + k, group[k]);
  }
  for (; i < places.size(); ++i) counters[places[i] >> 1] += change(i, places[i]);
}

/// A sparse counter costs one more byte than a dense one, for its gap, and saves one for each zero.
bool is_dense(size_t used, size_t size) { return used * 2 >= size; }

/// `for_each(visit)` must visit counters in ascending order, all that are not zero among them.
template <typename ForEach>
std::string encode_sparse(ForEach for_each) {
  ByteWriter out;
  out.varint(0);
  size_t next = 0;
  for_each([&](size_t index, int64_t value) {
    if (value == 0) return;
    out.varint(index - std::exchange(next, index + 1));
    out.signed_varint(value);
  });
  return out.take();
}

template <typename Counter>
std::string encode_dense(const std::vector<Counter>& counters) {
  if (!is_dense(counters.size() - std::count(counters.begin(), counters.end(), 0), counters.size())) {
    return encode_sparse([&](auto visit) {
      for (size_t index = 0; index < counters.size(); ++index) visit(index, counters[index]);
    });
  }
  ByteWriter out;
  out.varint(1);
  for (const Counter counter : counters) out.signed_varint(counter);
  return out.take();
}

}  // namespace

void Counters::expect(size_t updates, int64_t weight) {
  weight_ = weight > INT64_MAX - weight_ ? INT64_MAX : weight_ + weight;
  const bool sparse = narrow_.empty() && wide_.empty();
  if (sparse && (updates_.size() + updates) * 12 < size_) {
    if (updates_.empty()) updates_.reserve(updates);
    return;
  }
  if (weight_ > INT32_MAX && wide_.empty()) {
    wide_.assign(narrow_.begin(), narrow_.end());
    wide_.resize(size_);
    narrow_ = std::vector<int32_t>();
  } else if (sparse) {
    narrow_.resize(size_);
  }
  if (!sparse) return;
  for (const auto& [index, change] : std::exchange(updates_, {})) {
    if (wide_.empty()) narrow_[index] += static_cast<int32_t>(change);
    if (!wide_.empty()) wide_[index] = checked_add(wide_[index], change);
  }
}

void Counters::update(size_t offset, std::span<const uint64_t> places, const int64_t* weights) {
  const auto change = [weights](size_t i, uint64_t place) {
    return signed_weight(place, weights == nullptr ? 1 : weights[i]);
  };
  const auto unit = [](size_t /*i*/, uint64_t place) { return -static_cast<int32_t>(place & 1) | 1; };
  if (!narrow_.empty() && weights == nullptr) return update_dense(narrow_.data() + offset, places, unit);
  if (!narrow_.empty()) return update_dense(narrow_.data() + offset, places, change);
  if (!wide_.empty()) return update_dense(wide_.data() + offset, places, change);
  for (size_t i = 0; i < places.size(); ++i) updates_.emplace_back(offset + (places[i] >> 1), change(i, places[i]));
}

void Counters::add_encoded(std::string_view encoded) {
  expect(encoded.size(), INT64_MAX);
  if (wide_.empty())
    return visit_counters(encoded, size_, [&](size_t index, int64_t value) { updates_.emplace_back(index, value); });
  visit_counters(encoded, size_,
                 [sums = wide_.data()](size_t index, int64_t value) { sums[index] = checked_add(sums[index], value); });
}

std::string Counters::encode() {
  if (!narrow_.empty()) return encode_dense(narrow_);
  if (!wide_.empty()) return encode_dense(wide_);
  add_up_equal_keys(updates_);
  // The list never holds enough counters for them to be dense.
  return encode_sparse([&](auto visit) {
    for (const auto& [index, value] : updates_) visit(index, value);
  });
}

}  // namespace synopsis::core
