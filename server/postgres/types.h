#pragma once

// Values in PostgreSQL's text and binary formats.

#include <optional>
#include <span>

#include "synopsis/rows.h"

namespace synopsis::core::postgres {

struct TypeInfo {
  uint32_t oid = 0;
  std::string_view name;
  std::string_view sql_name;
  int bytes = -1;
  char category = 'S';
  ColumnType type = ColumnType::text;  ///< The nearest of ours.
};

/// Those that a parameter may have.
std::span<const TypeInfo> known_types();
/// Null if it is not among them.
const TypeInfo* find_type(uint32_t oid);
/// By either of its names.
const TypeInfo* find_type(std::string_view name);
/// The one that a column is sent as. An `auto` column's is text.
const TypeInfo& type_of(ColumnType type);

/// Nothing if the value, which is not NULL, does not fit the type.
std::optional<std::string> encode_cell(const Value& value, ColumnType type, bool binary);

/// A date or a time without the zone's offset after it, which JDBC adds and PostgreSQL ignores. Other text as it is.
std::string_view without_offset(std::string_view text);

/// Text of no type, or of one that we lack, stays text, and takes its type from its use.
Value decode_parameter(std::string_view bytes, uint32_t oid, bool binary);

}  // namespace synopsis::core::postgres
