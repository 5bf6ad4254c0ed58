#include "engine/input/column_buffer.h"

#include <fmt/core.h>
#include <bit>

#include "engine/values/calendar.h"
#include "engine/values/numbers.h"

namespace synopsis::core {

std::string plain_text(const RawColumn& column, size_t row) {
  using Form = RawColumn::Form;
  if (column.form == Form::text) return std::string(column.cells[row]);
  if (!column.valid.empty() && column.valid[row] == 0) return "";
  const int64_t word = column.words[row];
  if (column.form == Form::integer) return std::to_string(word);
  if (column.form == Form::real) return plain_number_text(std::bit_cast<double>(word));
  if (column.form == Form::date) return date_text(std::clamp(word, first_day, last_day));
  const int64_t micros = std::clamp(word, first_day * micros_per_day, (last_day + 1) * micros_per_day - 1);
  if (column.nanos.empty() || column.nanos[row] == 0) return timestamp_text(micros);
  const int64_t within = micros - floor_divide(micros, micros_per_second) * micros_per_second;
  return timestamp_text(micros - within) +
         std::string(without_padding(fmt::format(".{:06}{:03}", within, column.nanos[row])));
}

}  // namespace synopsis::core
