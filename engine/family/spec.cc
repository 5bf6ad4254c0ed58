#include "engine/family/spec.h"

#include <fmt/core.h>

#include <array>

#include "engine/base/limits.h"
#include "engine/base/text.h"

namespace synopsis::core {

std::span<const ParamField> param_fields() {
  static constexpr std::array<ParamField, 5> fields = {{
      {"size", &Params::size, limits::min_size, limits::max_size},
      {"width", &Params::width, limits::min_width, limits::max_width},
      {"depth", &Params::depth, 1, limits::max_depth},
      {"sample_rows", &Params::sample_rows, limits::min_sample_rows, limits::max_sample_rows},
      {"sketches", &Params::sketches, 8, limits::max_sketches},
  }};
  return fields;
}

std::string to_text(const Params& params) {
  std::vector<std::string> parts;
  for (const ParamField& field : param_fields()) {
    if (params.*field.member != 0) parts.push_back(fmt::format("{} = {}", field.name, params.*field.member));
  }
  if (params.sample_bytes != 0) parts.push_back(fmt::format("sample_bytes = {}", params.sample_bytes));
  return join(parts, ", ");
}

Params overridden(Params base, const Params& chosen) {
  for (const ParamField& field : param_fields()) {
    if (base.*field.member != 0 && chosen.*field.member != 0) base.*field.member = chosen.*field.member;
  }
  return base;
}

}  // namespace synopsis::core
