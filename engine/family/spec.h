#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "engine/values/predicate.h"

namespace synopsis::core {

/// The numbers are stored.
enum class Method : uint8_t { akmv, count_sketch, sample, pairs, two_level, jd, linear_jd };

/// The sizes of a synopsis. Those that its family does not use are 0.
struct Params {
  uint32_t size = 0;
  uint32_t width = 0;
  uint32_t depth = 0;
  uint32_t sample_rows = 0;
  uint32_t sketches = 0;
  uint32_t sample_bytes = 0;  ///< If not 0, it sizes a table's sample in place of `sample_rows`.

  auto operator<=>(const Params&) const = default;
};

/// One parameter, as `with (...)` names it. `sample_bytes` is not among them, since only a table has it, and may not.
struct ParamField {
  std::string_view name;
  uint32_t Params::*member;
  uint32_t least;
  uint32_t most;
};
std::span<const ParamField> param_fields();

/// "width = 16384, depth = 5".
std::string to_text(const Params& params);

/// `base`, with each parameter that it uses replaced by `chosen`'s, if that is set.
Params overridden(Params base, const Params& chosen);

/// Says which synopsis to keep of a table's rows.
struct Spec {
  Method method = Method::akmv;
  std::vector<std::string> columns{};  ///< Folded. A row with a NULL in any is left out, except from a sample.
  std::vector<uint32_t> layout{};      ///< How the family uses the columns; see the family's header.
  Predicate filter{};                  ///< Normalized.
  Params params{};
};

}  // namespace synopsis::core
