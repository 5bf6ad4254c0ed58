#pragma once

// docs/storage-format.md has the grammar.

#include "engine/families/sample/sample.h"

namespace synopsis::core {

void encode_sample(const SampleData& data, ByteWriter& out);
/// Reads a sample of either format.
SampleData decode_sample(ByteReader& in, size_t most_rows);

size_t encoded_size(const SampleData& data);
/// No less than that, and about 1% more at most. It is several times as fast.
size_t size_bound(const SampleData& data);
/// Within about 1% of that either way, and faster yet.
size_t rough_size(const SampleData& data);
size_t encoded_size(const Tally& tally);

}  // namespace synopsis::core
