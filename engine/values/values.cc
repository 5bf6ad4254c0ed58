#include "engine/values/values.h"

#include <algorithm>
#include <numeric>
#include <unordered_map>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/values/calendar.h"
#include "engine/values/hash.h"
#include "engine/values/numbers.h"

namespace synopsis::core {
namespace {

constexpr unsigned tag_bits = 3;

template <typename T>
int order_of(T a, T b) {
  return a < b ? -1 : b < a ? 1 : 0;
}

}  // namespace

void Values::clear() {
  tags_.clear();
  words_.clear();
  text_.clear();
}

Values Values::looked_up(std::span<const uint64_t> places) const {
  Values out;
  out.text_ = text_;
  out.tags_.reserve(places.size());
  out.words_.reserve(places.size());
  for (const uint64_t place : places) out.add(tag(place - 1), word(place - 1));
  return out;
}

std::string Values::spelled(size_t row) const {
  switch (tag(row)) {
    case Tag::integer:
      return std::to_string(word(row));
    case Tag::text:
      return std::string(text(row));
    case Tag::real:
      return real_text(std::bit_cast<double>(word(row)));
    case Tag::date:
      return date_text(word(row));
    case Tag::timestamp:
      return timestamp_text(word(row));
    case Tag::null:
      break;
  }
  return "null";
}

uint64_t Values::hash(size_t row, uint64_t seed) const {
  if (tag(row) == Tag::null) return null_hash;
  return tag(row) == Tag::text ? hash_text(text(row), seed) : hash_word(word(row), seed);
}

int Values::compare(size_t row, const Values& other, size_t other_row) const {
  const auto rank = [](Tag of) { return of == Tag::null ? 255 : static_cast<int>(of); };
  if (tag(row) != other.tag(other_row)) return order_of(rank(tag(row)), rank(other.tag(other_row)));
  if (tag(row) == Tag::text) return text(row).compare(other.text(other_row));
  // Negative doubles sort backwards by their bits.
  const bool reversed = tag(row) == Tag::real && word(row) < 0 && other.word(other_row) < 0;
  return order_of(word(row), other.word(other_row)) * (reversed ? -1 : 1);
}

// Words are stored as multiples of their common divisor above the least, which shrinks timestamps by half. Text goes
// through a dictionary.
void Values::encode(ByteWriter& out) const {
  std::vector<uint64_t> tags(size());
  std::vector<uint64_t> numbers;
  std::vector<uint64_t> entries;
  std::vector<std::string_view> dictionary;
  std::unordered_map<std::string_view, uint64_t> places;
  int64_t least = INT64_MAX;
  for (size_t row = 0; row < size(); ++row) {
    tags[row] = static_cast<uint64_t>(tag(row));
    if (tag(row) == Tag::text) {
      const auto [place, added] = places.try_emplace(text(row), dictionary.size());
      if (added) dictionary.push_back(text(row));
      entries.push_back(place->second);
    } else if (tag(row) != Tag::null) {
      numbers.push_back(static_cast<uint64_t>(word(row)));
      least = std::min(least, word(row));
    }
  }
  const bool uniform = std::adjacent_find(tags.begin(), tags.end(), std::not_equal_to<>()) == tags.end();
  out.varint(uniform && !tags.empty() ? tags[0] + 1 : 0);
  if (!uniform) out.packed(tags, tag_bits);
  uint64_t step = 0;
  for (uint64_t& number : numbers) {
    number -= static_cast<uint64_t>(least);
    if (step != 1 && (step == 0 || number % step != 0)) step = std::gcd(step, number);
  }
  out.varint(numbers.empty() ? 0 : zigzag(least));
  out.varint(step);
  for (const uint64_t number : numbers) out.varint(step <= 1 ? number : number / step);
  out.varint(dictionary.size());
  for (const std::string_view entry : dictionary) out.text(entry);
  for (const uint64_t entry : entries) out.varint(entry);
}

Values Values::decode(ByteReader& in, size_t rows) {
  constexpr auto last_tag = static_cast<uint64_t>(Tag::timestamp);
  const uint64_t uniform = in.bounded(last_tag + 1);
  const std::vector<uint64_t> tags = uniform == 0 ? in.packed(rows, tag_bits) : std::vector(rows, uniform - 1);
  const auto least = static_cast<uint64_t>(unzigzag(in.varint()));
  const uint64_t step = in.varint();
  Values values;
  values.tags_.reserve(rows);
  values.words_.reserve(rows);
  for (const uint64_t number : tags) {
    require_sound(number <= last_tag, "a value has an unknown type");
    const auto tag = static_cast<Tag>(number);
    const auto word = static_cast<int64_t>(tag == Tag::null || tag == Tag::text ? 0 : least + in.varint() * step);
    const int64_t days = tag == Tag::date ? word : tag == Tag::timestamp ? floor_divide(word, micros_per_day) : 0;
    require_sound(in_calendar(days), "a date is out of range");
    values.add(tag, word);
  }
  std::vector<int64_t> dictionary(in.bounded(in.remaining()));
  for (int64_t& place : dictionary) {
    const std::string_view text = in.text();
    require_sound(text.size() <= limits::row_bytes, "a value is too long");
    place = static_cast<int64_t>(values.text_.size() << length_bits | text.size());
    values.text_ += text;
  }
  for (size_t row = 0; row < rows; ++row) {
    if (values.tag(row) != Tag::text) continue;
    const uint64_t entry = in.varint();
    require_sound(entry < dictionary.size(), "a value is not in its dictionary");
    values.words_[row] = dictionary[entry];
  }
  return values;
}

}  // namespace synopsis::core
