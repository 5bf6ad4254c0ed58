#pragma once

#include <span>

#include "synopsis/result.h"

namespace synopsis::cli {

/// One JSON object on one line, with its fields in the order added. It is all ASCII, so no name can steer a terminal.
class JsonObject {
 public:
  void add(std::string_view name, const Listing::Cell& value);
  void add_flag(std::string_view name, bool value);
  void add_list(std::string_view name, std::span<const std::string> values);
  void add_object(std::string_view name, const JsonObject& object) { add_encoded(name, object.text()); }
  void add_objects(std::string_view name, std::span<const JsonObject> objects);

  std::string text() const { return "{" + fields_ + "}"; }

 private:
  void add_encoded(std::string_view name, const std::string& value);

  std::string fields_;
};

}  // namespace synopsis::cli
