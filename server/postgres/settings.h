#pragma once

// A session's parameters. Drivers set many that mean nothing here, so any name is kept and shown. A value that would
// make a client misread us is refused.

#include <chrono>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace synopsis::core::postgres {

class SessionSettings {
 public:
  /// By name, in lower case.
  using Values = std::map<std::string, std::string, std::less<>>;

  SessionSettings(const std::string& user, bool may_write);

  /// `local` lasts until `end_transaction`. Without a value, it goes back to what the session started with.
  void set(const std::string& name, const std::optional<std::string>& value, bool local = false);
  void reset_all();
  void keep_as_defaults() { defaults_ = values_; }
  void end_transaction();

  /// Null if it has none.
  const std::string* find(std::string_view name) const;
  /// Throws if it has none.
  const std::string& get(std::string_view name) const;
  Values all() const;
  /// As PostgreSQL spells it, which is in lower case but for a few.
  static std::string spelled(const std::string& name);
  /// The ones that a client is told of, whenever they change.
  Values reported() const;
  /// Differs after any change.
  uint64_t version() const { return version_; }
  size_t memory() const;

  /// Without "$user".
  std::vector<std::string> search_path() const;
  bool read_only() const;
  double confidence() const;
  /// 0 for none.
  std::chrono::milliseconds statement_timeout() const;
  bool wants(bool warning) const;

 private:
  Values defaults_;
  Values values_;
  Values local_;
  uint64_t version_ = 0;
};

}  // namespace synopsis::core::postgres
