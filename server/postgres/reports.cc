#include "server/postgres/reports.h"

#include <algorithm>
#include <array>

#include "engine/base/fail.h"
#include "server/wording.h"

namespace synopsis::core::postgres {
namespace {

std::string_view sql_state(const Error& error) {
  static constexpr std::array<std::pair<Topic, std::string_view>, 20> by_topic = {{
      {Topic::syntax, "42601"},
      {Topic::unsupported, "0A000"},
      {Topic::table, "42P01"},
      {Topic::column, "42703"},
      {Topic::function, "42883"},
      {Topic::division, "22012"},
      {Topic::value, "22P02"},
      {Topic::setting, "22023"},
      {Topic::protocol, "08P01"},
      {Topic::password, "28P01"},
      {Topic::transaction_active, "25001"},
      {Topic::transaction_failed, "25P02"},
      {Topic::transaction_missing, "25P01"},
      {Topic::read_only, "25006"},
      {Topic::savepoint, "3B001"},
      {Topic::statement_missing, "26000"},
      {Topic::statement_taken, "42P05"},
      {Topic::portal_missing, "34000"},
      {Topic::portal_taken, "42P03"},
      {Topic::changed_types, "0A000"},
  }};
  // In the order of ErrorCode.
  static constexpr std::array<std::string_view, 13> by_code = {"42000", "42704", "55000", "55000", "54000",
                                                               "53300", "42501", "XX001", "0A000", "58030",
                                                               "57014", "XX000", "40003"};
  const Topic topic = ErrorText::of(error).topic;
  const auto* const found = std::ranges::find(by_topic, topic, &std::pair<Topic, std::string_view>::first);
  const bool refined = found != by_topic.end() && error.code() != ErrorCode::over_limit;
  return refined ? found->second : by_code.at(static_cast<size_t>(error.precise_code()));
}

void write_field(MessageWriter& out, char name, std::string_view text) {
  if (!text.empty()) out.bytes({&name, 1}).text(text);
}

void write_head(MessageWriter& out, std::string_view severity, std::string_view state, std::string_view message) {
  write_field(out, 'S', severity);
  write_field(out, 'V', severity);
  write_field(out, 'C', state);
  write_field(out, 'M', message);
}

}  // namespace

void write_error(MessageWriter& out, const Error& error, bool fatal, size_t position) {
  const std::string& place = error.place().name;
  write_head(out.begin('E'), fatal ? "FATAL" : "ERROR", sql_state(error),
             (place.empty() ? "" : place + ": ") + error.cause(for_any_client));
  write_field(out, 'H', error.hint(for_any_client));
  if (position > 0) write_field(out, 'P', std::to_string(position));
  // By this name, JDBC and asyncpg know that they should prepare the statement again.
  if (ErrorText::of(error).topic == Topic::changed_types) write_field(out, 'R', "RevalidateCachedQuery");
  out.text("");
}

void write_notice(MessageWriter& out, const Notice& notice) {
  write_head(out.begin('N'), notice.warning ? "WARNING" : "NOTICE", notice.warning ? "01000" : "00000", notice.text);
  out.text("");
}

size_t position_of(const Error& error, std::string_view query, size_t statement_start) {
  const Place& place = error.place();
  if (place.column == 0) return 0;
  size_t line_start = statement_start;
  for (uint64_t line = 1; line < place.line && line_start < query.size(); ++line)
    line_start = std::min(query.find('\n', line_start), query.size() - 1) + 1;
  const auto starts_character = [](char byte) { return (byte & 0xC0) != 0x80; };
  return std::ranges::count_if(query.substr(0, line_start), starts_character) + place.column;
}

}  // namespace synopsis::core::postgres
