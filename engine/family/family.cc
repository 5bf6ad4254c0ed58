#include "engine/family/family.h"

#include <array>

#include "engine/akmv/akmv.h"
#include "engine/base/text.h"
#include "engine/count_sketch/count_sketch.h"
#include "engine/hash_sketch/hash_sketch.h"
#include "engine/pairs/pair_sample.h"
#include "engine/sample/sample.h"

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

bool counters_overdrawn(std::span<const int64_t> counters, int64_t rows) {
  for (const int64_t counter : counters) {
    if (counter < 0 || counter > rows) return true;
    rows -= counter;
  }
  return rows < 0;
}

}  // namespace synopsis::core
