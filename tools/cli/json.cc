#include "tools/cli/json.h"

#include <nlohmann/json.hpp>

namespace synopsis::cli {
namespace {

std::string encoded(const nlohmann::json& value) {
  return value.dump(-1, ' ', true, nlohmann::json::error_handler_t::replace);
}

template <typename Items, typename Encode>
std::string array_of(const Items& items, Encode encode) {
  std::string out;
  for (const auto& item : items) out.append(out.empty() ? "" : ", ").append(encode(item));
  return "[" + out + "]";
}

}  // namespace

void JsonObject::add_encoded(std::string_view name, const std::string& value) {
  fields_.append(fields_.empty() ? "" : ", ").append(encoded(name)).append(": ").append(value);
}

void JsonObject::add(std::string_view name, const Listing::Cell& value) {
  const auto encode = []<typename T>(const T& held) {
    if constexpr (std::is_same_v<T, std::monostate>) {
      return encoded(nullptr);
    } else {
      return encoded(held);
    }
  };
  add_encoded(name, std::visit(encode, value));
}

void JsonObject::add_flag(std::string_view name, bool value) { add_encoded(name, encoded(value)); }

void JsonObject::add_list(std::string_view name, std::span<const std::string> values) {
  add_encoded(name, array_of(values, encoded));
}

void JsonObject::add_objects(std::string_view name, std::span<const JsonObject> objects) {
  add_encoded(name, array_of(objects, [](const JsonObject& object) { return object.text(); }));
}

}  // namespace synopsis::cli
