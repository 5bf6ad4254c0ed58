#pragma once

#include <span>

#include "server/postgres/outcome.h"

namespace synopsis::core::postgres {

/// Whether an item is binary, given a message's list of formats: none, one for all, or one for each of `count`.
bool is_binary(const std::vector<bool>& formats, size_t index, size_t count);

/// Nothing for NULL. Throws if the value does not fit the column's type.
std::optional<std::string> cell_of(const Value& value, const Column& column, bool binary);
/// Their number, and each with its length.
void write_cells(MessageWriter& out, std::span<const Value> row, std::span<const Column> columns,
                 const std::vector<bool>& formats);

void write_columns(MessageWriter& out, std::span<const Column> columns, const std::vector<bool>& formats);

/// Sends up to so many of the rows after the first `sent`, as the types of `columns`, with the notices before the first
/// and the tag after the last. Returns how many it sent.
size_t write_rows(MessageWriter& out, const Outcome& outcome, std::span<const Column> columns,
                  const std::vector<bool>& formats, size_t sent, size_t most);

}  // namespace synopsis::core::postgres
