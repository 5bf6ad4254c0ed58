#include "engine/families/families.h"

#include <array>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/families/akmv/akmv.h"
#include "engine/families/count_sketch/count_sketch.h"
#include "engine/families/hash_sketch/hash_sketch.h"
#include "engine/families/pairs/pair_sample.h"
#include "engine/families/sample/sample.h"

namespace synopsis::core {

std::span<const Family* const> families() {
  static constexpr std::array all = {&akmv_family,      &count_sketch_family, &sample_family,   &pairs_family,
                                     &two_level_family, &jd_family,           &linear_jd_family};
  return all;
}

const Family& family(Method method) { return *families()[static_cast<size_t>(method)]; }

std::optional<Method> parse_method(std::string_view name) {
  for (size_t i = 0; i < families().size(); ++i) {
    if (same_name(name, families()[i]->name)) return static_cast<Method>(i);
  }
  return std::nullopt;
}

uint64_t spec_id(const Spec& spec) {
  ByteWriter out;
  out.varint(static_cast<uint64_t>(spec.method));
  const Identity identity = family(spec.method).identity;
  if (identity != Identity::one_per_partition) {
    out.varint(spec.columns.size());
    for (const std::string& column : spec.columns) out.text(column);
    out.varint(spec.layout.size());
    for (const uint32_t number : spec.layout) out.varint(number);
    out.text(spec.filter.empty() ? "" : to_text(spec.filter));
  }
  if (identity == Identity::by_content_and_params) {
    for (const uint32_t number : {spec.params.size, spec.params.width, spec.params.depth, spec.params.sketches})
      out.varint(number);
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

void require_mergeable(const Synopsis& a, const Synopsis& b) {
  const bool resizable = family(a.method()).identity != Identity::by_content_and_params;
  require_sound(a.method() == b.method() && (resizable || a.params() == b.params()),
                "two synopses of one name differ in kind");
}

void check_spec(const Spec& spec) {
  check_params(spec.method, spec.params);
  require_sound(family(spec.method).fits(spec), "a synopsis is defined on the wrong columns");
}

}  // namespace synopsis::core
