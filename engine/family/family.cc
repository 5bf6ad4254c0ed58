#include "engine/family/family.h"

#include "engine/base/limits.h"

namespace synopsis::core {

bool fits_tuple(const Spec& spec) { return spec.columns.size() <= limits::tuple_columns && spec.layout.empty(); }

bool counters_overdrawn(std::span<const int64_t> counters, int64_t rows) {
  for (const int64_t counter : counters) {
    if (counter < 0 || counter > rows) return true;
    rows -= counter;
  }
  return rows < 0;
}

}  // namespace synopsis::core
