#pragma once

// Every fixed limit. docs/operations.md lists them for users; a server's adjustable ones are in ServerOptions.

#include <cstddef>
#include <cstdint>

namespace synopsis::core::limits {

inline constexpr size_t name_bytes = 255;
inline constexpr size_t row_bytes = size_t{8} << 20;
inline constexpr size_t columns = 4096;
inline constexpr size_t partitions_per_roll_in = 100'000;
inline constexpr unsigned threads = 256;
/// Bounds the sum of absolute weights in a roll-in, so that no counter can overflow while it is built.
inline constexpr int64_t total_weight = int64_t{1} << 62;

inline constexpr uint32_t min_size = 16;
inline constexpr uint32_t max_size = uint32_t{1} << 24;
inline constexpr uint32_t min_width = 16;
inline constexpr uint32_t max_width = uint32_t{1} << 22;
inline constexpr uint32_t max_depth = 15;
inline constexpr uint32_t min_sample_rows = 16;
inline constexpr uint32_t max_sample_rows = uint32_t{1} << 24;
inline constexpr uint32_t min_sample_bytes = 4096;
inline constexpr uint32_t max_sample_bytes = uint32_t{1} << 27;
inline constexpr uint32_t max_sketches = 1024;
inline constexpr size_t sketch_cells = size_t{1} << 24;
inline constexpr size_t key_columns = 64;
/// Bounds sample_rows times the number of filter columns.
inline constexpr size_t sample_cells = size_t{1} << 28;

inline constexpr size_t statement_bytes = size_t{1} << 20;
inline constexpr size_t expression_depth = 200;
inline constexpr size_t expression_operands = 20'000;
/// Operators above one another, and the parts of an expression, once the expressions that it names are written out.
inline constexpr size_t operator_depth = 1000;
inline constexpr size_t expression_nodes = 200'000;
inline constexpr size_t parameters = 20'000;
inline constexpr size_t tuple_columns = 16;
inline constexpr size_t join_tables = 12;
/// A join's tables with the sampled sets that it tests against.
inline constexpr size_t sampled_tables = 32;
inline constexpr size_t join_columns = 256;
inline constexpr size_t subjoins = 256;
/// Of a planner's request, and of the joins in its answer.
inline constexpr size_t request_tables = 32;
inline constexpr size_t request_conditions = 1024;
inline constexpr size_t request_joins = 512;
inline constexpr size_t groups = 10'000;
/// The rows or groups that one step of a query may hold, before HAVING and LIMIT.
inline constexpr size_t working_rows = 2'000'000;
inline constexpr size_t profile_columns = 10'000;
inline constexpr size_t answers = 100'000;
inline constexpr size_t variables = 2;  ///< Of one `for each`.

inline constexpr size_t frame_segments = 64;
inline constexpr size_t greeting_bytes = 4096;
/// Of one session in PostgreSQL's protocol.
inline constexpr size_t session_settings = 256;
inline constexpr size_t savepoints = 256;

}  // namespace synopsis::core::limits
