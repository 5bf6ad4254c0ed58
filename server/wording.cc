#include "server/wording.h"

#include "engine/base/phrase.h"

namespace synopsis::core {
namespace {

void word(std::vector<std::string>& notes, const Wording& wording) {
  for (std::string& note : notes) note = worded(note, wording);
}

}  // namespace

std::string for_any_client(std::string_view option, std::string_view value) {
  return fmt::format("the option {}{}{}", option, value.empty() ? "" : "=", value);
}

void word(Result& result, const Wording& wording) {
  result.message = worded(result.message, wording);
  for (Answer& answer : result.answers) word(answer.notes, wording);
  for (RowSet::Row& row : result.rows.rows) word(row.notes, wording);
  // Of the listings, only `explain` has this column, and it holds no names but printable ones.
  if (result.listing.columns.empty() || result.listing.columns[0] != "item") return;
  for (std::vector<Listing::Cell>& row : result.listing.rows) {
    if (auto* detail = std::get_if<std::string>(&row.back())) *detail = worded(*detail, wording);
  }
}

void word(RollInSummary& summary, const Wording& wording) { word(summary.notes, wording); }

}  // namespace synopsis::core
