#pragma once

// Strings and lists to and from Cap'n Proto, for the records and the protocol alike.

#include <capnp/blob.h>
#include <capnp/list.h>

#include <span>
#include <string>
#include <vector>

#include "engine/base/fail.h"

namespace synopsis::core {

inline capnp::Text::Reader text_of(const std::string& text) { return {text.c_str(), text.size()}; }
inline std::string string_of(capnp::Text::Reader text) { return {text.begin(), text.size()}; }
inline std::string_view view_of(capnp::Data::Reader data) {
  return {reinterpret_cast<const char*>(data.begin()), data.size()};
}

inline capnp::Data::Reader data_of(std::string_view bytes) {
  if (bytes.size() >= size_t{1} << 29)
    fail(ErrorCode::over_limit, "a record may be at most 512 MiB; use smaller synopses, or fewer partitions at once");
  return {reinterpret_cast<const kj::byte*>(bytes.data()), bytes.size()};
}

inline void write_texts(capnp::List<capnp::Text>::Builder list, std::span<const std::string> texts) {
  for (unsigned i = 0; i < texts.size(); ++i) list.set(i, text_of(texts[i]));
}

/// `read(element)` gives each item.
template <typename List, typename Read>
auto read_list(List list, Read read) {
  std::vector<decltype(read(list[0]))> items;
  for (const auto element : list) items.push_back(read(element));
  return items;
}

inline std::vector<std::string> read_texts(capnp::List<capnp::Text>::Reader list) { return read_list(list, string_of); }

/// `write(builder, item)` fills each element of a list of structs.
template <typename List, typename Items, typename Write>
void write_list(List list, const Items& items, Write write) {
  unsigned index = 0;
  for (const auto& item : items) write(list[index++], item);
}

}  // namespace synopsis::core
