#pragma once

// The list of families, and what has to look a family up in it. No family includes this.

#include "engine/family/family.h"

namespace synopsis::core {

/// Indexed by Method.
std::span<const Family* const> families();
const Family& family(Method method);
std::optional<Method> parse_method(std::string_view name);

/// Names a synopsis within its partition. It is stored, so the way that it is computed is part of the format.
uint64_t spec_id(const Spec& spec);

/// For messages: "the akmv of (user, item) where country = 'DE'".
std::string to_text(const Spec& spec);

/// Throws ErrorCode::damaged unless two synopses of one id can be added up.
void require_mergeable(const Synopsis& a, const Synopsis& b);

/// Refuses a spec, read from outside, that its family cannot build.
void check_spec(const Spec& spec);

/// Refuses parameters that are out of range, or that are not exactly the ones that the family uses.
void check_params(Method method, const Params& params);

}  // namespace synopsis::core
