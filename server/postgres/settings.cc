#include "server/postgres/settings.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "engine/stats/intervals.h"
#include "engine/values/numbers.h"
#include "query/expression/datum.h"
#include "synopsis/warehouse.h"

namespace synopsis::core::postgres {
namespace {

struct Known {
  std::string_view name;
  std::string_view value;
  bool reported = false;
  bool fixed = false;
};

constexpr std::array<Known, 24> known = {{
    {"application_name", "", true},
    {"client_encoding", "UTF8", true},
    {"client_min_messages", "notice"},
    {"DateStyle", "ISO, MDY", true},
    {"default_transaction_isolation", "read committed"},
    {"default_transaction_read_only", "off", true},
    {"extra_float_digits", "1"},
    {"in_hot_standby", "off", true, true},
    {"integer_datetimes", "on", true, true},
    {"IntervalStyle", "postgres", true},
    {"is_superuser", "off", true, true},
    {"lc_collate", "C", false, true},
    {"max_identifier_length", "255", false, true},
    {"max_index_keys", "32", false, true},
    {"search_path", "\"$user\", public"},
    {"server_encoding", "UTF8", true, true},
    {"server_version", "15.0", true, true},
    {"server_version_num", "150000", false, true},
    {"session_authorization", "", true, true},
    {"standard_conforming_strings", "on", true},
    {"statement_timeout", "0"},
    {"synopsis.confidence", "0.95"},
    {"TimeZone", "UTC", true},
    {"transaction_isolation", "read committed"},
}};

const Known* find_known(std::string_view name) {
  const auto* const found = std::ranges::find_if(known, [&](const Known& each) { return same_name(each.name, name); });
  return found == known.end() ? nullptr : found;
}

/// "1500", "30s" or "2 min".
std::optional<std::chrono::milliseconds> duration_of(std::string_view text) {
  static constexpr std::array<std::pair<std::string_view, double>, 6> units = {
      {{"", 1}, {"ms", 1}, {"s", 1e3}, {"min", 6e4}, {"h", 36e5}, {"d", 864e5}}};
  const size_t digits = std::min(text.find_first_not_of("0123456789."), text.size());
  const std::optional<double> number = plain_real(text.substr(0, digits));
  for (const auto& [unit, milliseconds] : units) {
    if (number && trim(text.substr(digits)) == unit && *number * milliseconds <= INT32_MAX)
      return std::chrono::milliseconds(std::llround(std::ceil(*number * milliseconds)));
  }
  return std::nullopt;
}

/// The value as it is kept.
std::string checked(const std::string& name, const std::string& value) {
  const auto refuse = [&](std::string_view rule) {
    fail(Topic::setting, ErrorCode::bad_input, "{} cannot be {}; {}", printable(name), shown(value), rule);
  };
  std::string word = fold(value);
  if (name == "client_encoding") {
    std::erase_if(word, [](char c) { return !is_letter(c) && !is_digit(c); });
    if (word != "utf8" && word != "unicode" && word != "sqlascii") refuse("this server speaks only UTF8");
    return word == "sqlascii" ? "SQL_ASCII" : "UTF8";
  }
  if (name == "standard_conforming_strings" || name.ends_with("transaction_read_only")) {
    const std::optional<Datum> flag = convert(Datum::of_text(value), ValueType::boolean);
    if (!flag || flag->is_null()) refuse("write on or off");
    if (name[0] == 's' && !flag->is_true()) refuse("a backslash is always a plain character here");
    return flag->is_true() ? "on" : "off";
  }
  if (name == "datestyle" && !word.starts_with("iso")) refuse("this server writes only ISO dates");
  if (name == "datestyle") return "ISO, MDY";
  if (name.ends_with("transaction_isolation")) return "read committed";
  if (name == "statement_timeout" && !duration_of(word)) refuse("write milliseconds, or a time such as '30s'");
  if (name == "synopsis.confidence") check_confidence(plain_real(value).value_or(0));
  if (name.starts_with("synopsis.") && find_known(name) == nullptr)
    refuse("the only such setting is synopsis.confidence");
  return name == "client_min_messages" || name == "statement_timeout" ? word : value;
}

/// So that a copy that is put back differs from what it replaces.
uint64_t new_version() {
  static std::atomic<uint64_t> last = 0;
  return ++last;
}

}  // namespace

SessionSettings::SessionSettings(const std::string& user, bool may_write) : version_(new_version()) {
  for (const Known& each : known) values_[fold(each.name)] = each.value;
  values_["server_version"] += fmt::format(" (synopsis {})", synopsis::version());
  values_["session_authorization"] = user;
  if (!may_write) values_["default_transaction_read_only"] = "on";
  defaults_ = values_;
}

void SessionSettings::set(const std::string& name, const std::optional<std::string>& value, bool local) {
  if (const Known* own = find_known(name); own != nullptr && own->fixed && value && *value != get(name))
    fail(Topic::setting, ErrorCode::bad_input, "{} cannot be changed", name);
  const size_t bytes = name.size() + (value ? value->size() : 0);
  if (bytes > limits::greeting_bytes || values_.size() + local_.size() >= limits::session_settings)
    fail(ErrorCode::over_limit, "a session may have {} settings of {} bytes", limits::session_settings,
         limits::greeting_bytes);
  const auto first = defaults_.find(name);
  const std::string kept = value ? checked(name, *value) : first == defaults_.end() ? "" : first->second;
  local_.erase(name);
  (local ? local_ : values_)[name] = kept;
  version_ = new_version();
}

void SessionSettings::reset_all() {
  values_ = defaults_;
  local_.clear();
  version_ = new_version();
}

void SessionSettings::end_transaction() {
  if (!local_.empty()) version_ = new_version();
  local_.clear();
}

const std::string* SessionSettings::find(std::string_view name) const {
  for (const Values* values : {&local_, &values_}) {
    if (const auto found = values->find(name); found != values->end()) return &found->second;
  }
  return name == "transaction_read_only" ? find("default_transaction_read_only") : nullptr;
}

const std::string& SessionSettings::get(std::string_view name) const {
  const std::string* value = find(name);
  if (value == nullptr) fail(ErrorCode::not_found, "there is no setting {}", shown(name));
  return *value;
}

SessionSettings::Values SessionSettings::all() const {
  Values values = local_;
  values.insert(values_.begin(), values_.end());
  return values;
}

std::string SessionSettings::spelled(const std::string& name) {
  const Known* own = find_known(name);
  return own == nullptr ? name : std::string(own->name);
}

SessionSettings::Values SessionSettings::reported() const {
  Values values;
  for (const Known& each : known) {
    if (each.reported) values.emplace(each.name, get(fold(each.name)));
  }
  return values;
}

size_t SessionSettings::memory() const {
  size_t bytes = 0;
  for (const Values* values : {&defaults_, &values_, &local_}) {
    for (const auto& [name, value] : *values) bytes += 96 + name.size() + value.size();
  }
  return bytes;
}

std::vector<std::string> SessionSettings::search_path() const {
  std::vector<std::string> schemas;
  for (std::string_view rest = get("search_path"); !rest.empty();) {
    std::string_view name = trim(rest.substr(0, rest.find(',')));
    rest.remove_prefix(std::min(rest.find(','), rest.size() - 1) + 1);
    if (name.size() > 1 && name.starts_with('"') && name.ends_with('"')) name = name.substr(1, name.size() - 2);
    if (name != "$user" && name != "pg_catalog") schemas.emplace_back(name);
  }
  return schemas;
}

bool SessionSettings::read_only() const { return get("transaction_read_only") == "on"; }
double SessionSettings::confidence() const { return *plain_real(get("synopsis.confidence")); }
std::chrono::milliseconds SessionSettings::statement_timeout() const { return *duration_of(get("statement_timeout")); }

bool SessionSettings::wants(bool warning) const {
  const std::string& least = get("client_min_messages");
  return least != "error" && (warning || least != "warning");
}

}  // namespace synopsis::core::postgres
