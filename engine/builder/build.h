#pragma once

#include "engine/builder/build_plan.h"
#include "engine/input/file_set.h"
#include "synopsis/source.h"

namespace synopsis::core {

/// Reads a source once, on several threads, and builds its partitions. `digest` asks for their content's digest too.
Delivery build(const BuildPlan& plan, const synopsis::Source& source, const BuildOptions& options, bool digest);
Delivery build(const BuildPlan& plan, std::span<const InputSource> sources, const BuildOptions& options);

}  // namespace synopsis::core
