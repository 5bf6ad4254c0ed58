#pragma once

#include "engine/families/sample/sample.h"

namespace synopsis::core {

/// Writes a settled sample, whose rows are in the order of their draws, column by column.
void encode_sample(const SampleData& data, ByteWriter& out);
SampleData decode_sample(ByteReader& in, size_t most_rows);

}  // namespace synopsis::core
