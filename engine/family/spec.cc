#include "engine/family/spec.h"

#include <array>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "engine/family/family.h"
#include "engine/values/hash.h"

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
  return join(parts, ", ");
}

Params overridden(Params base, const Params& chosen) {
  for (const ParamField& field : param_fields()) {
    if (base.*field.member != 0 && chosen.*field.member != 0) base.*field.member = chosen.*field.member;
  }
  return base;
}

uint64_t Spec::id() const {
  ByteWriter out;
  out.varint(static_cast<uint64_t>(method));
  const Identity identity = family(method).identity;
  if (identity != Identity::one_per_partition) {
    out.varint(columns.size());
    for (const std::string& column : columns) out.text(column);
    out.varint(layout.size());
    for (const uint32_t number : layout) out.varint(number);
    out.text(filter.empty() ? "" : to_text(filter));
  }
  if (identity == Identity::by_content_and_params) {
    for (const uint32_t number : {params.size, params.width, params.depth, params.sketches}) out.varint(number);
  }
  return murmur3(out.take(), 0);
}

std::string to_text(const Spec& spec) {
  const std::string_view method = family(spec.method).name;
  if (family(spec.method).identity == Identity::one_per_partition) return fmt::format("the {}", method);
  std::vector<std::string> names;
  for (const std::string& column : spec.columns) names.push_back(quote_name(column));
  const std::string columns = names.empty() ? "rows" : names.size() == 1 ? names[0] : "(" + join(names, ", ") + ")";
  return printable(
      fmt::format("the {} of {}{}", method, columns, spec.filter.empty() ? "" : " where " + to_text(spec.filter)));
}

void check_params(Method method, const Params& params) {
  for (const ParamField& field : param_fields()) {
    const uint32_t value = params.*field.member;
    const bool used = family(method).defaults.*field.member != 0;
    require_sound(used ? value >= field.least && value <= field.most : value == 0,
                  "a synopsis parameter is out of range");
  }
}

void check_spec(const Spec& spec) {
  check_params(spec.method, spec.params);
  require_sound((!spec.columns.empty() || spec.method == Method::akmv) && family(spec.method).fits(spec),
                "a synopsis is defined on the wrong columns");
}

}  // namespace synopsis::core
