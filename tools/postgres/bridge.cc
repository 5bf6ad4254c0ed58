#include "tools/postgres/bridge.h"

#include <algorithm>
#include <array>
#include <cstdio>
#include <fstream>
#include <optional>
#include <utility>

#include "synopsis/joins.h"
#include "synopsis/text.h"

namespace {

using synopsis::JoinClient;
using synopsis::JoinEstimates;
using synopsis::JoinRequest;

/// The server begins no further join after this share of the timeout. The rest is for the last one, and the way back.
constexpr double working_share = 0.6;

std::string read_token(const std::string& path) {
  std::string token;
  if (std::ifstream file(path); !path.empty() && !std::getline(file, token))
    throw std::runtime_error("cannot read a token from synopsis.token_file");
  return token.substr(0, token.find_last_not_of(" \t\r") + 1);
}

JoinRequest request_of(const Exchange& exchange, int milliseconds) {
  JoinRequest request;
  for (int t = 0; t < exchange.table_count; ++t) {
    const AskedTable& table = exchange.tables[t];
    request.tables.push_back({table.name, {}, table.schema});
    for (int c = 0; c < table.condition_count; ++c)
      request.tables.back().conditions.emplace_back(table.conditions[c].text);
  }
  for (int c = 0; c < exchange.column_count; ++c) {
    const AskedColumn& column = exchange.columns[c];
    request.equalities.resize(column.equality + 1);
    request.equalities.back().push_back({static_cast<uint32_t>(column.table), column.name});
  }
  request.time = std::chrono::microseconds(static_cast<int64_t>(1000 * working_share * milliseconds));
  return request;
}

/// A backend's connection, and its last answer.
class Bridge {
 public:
  void exchange(const ServerAccess& access, Exchange& exchange, int milliseconds, bool (*cancelled)()) {
    const std::array<std::string, 3> wanted = {access.address, access.token_file, access.tls_ca};
    // It is put back only if all goes well, so after a failure the token and the certificates are read anew.
    std::optional<JoinClient> client = std::exchange(client_, std::nullopt);
    if (!client || wanted != access_) client.emplace(wanted[0], read_token(wanted[1]), wanted[2]);
    access_ = wanted;
    try {
      answer_ =
          client->estimate(request_of(exchange, milliseconds), std::chrono::milliseconds(milliseconds), cancelled);
    } catch (const synopsis::Error& error) {
      exchange.refused =
          error.code() == synopsis::ErrorCode::bad_input || error.code() == synopsis::ErrorCode::over_limit;
      throw;
    }
    client_ = std::move(client);
    fill(exchange);
  }

 private:
  static const char* shown(std::string& obstacle) {
    return obstacle.empty() ? nullptr : (obstacle = synopsis::printable(obstacle)).c_str();
  }

  void fill(Exchange& exchange) {
    for (int t = 0; t < exchange.table_count; ++t) {
      AskedTable& table = exchange.tables[t];
      table.obstacle = shown(answer_.tables[t].obstacle);
      table.rows = static_cast<double>(answer_.tables[t].rows);
      for (int c = 0; c < table.condition_count; ++c) {
        table.conditions[c].obstacle = shown(answer_.tables[t].condition_obstacles[c]);
        table.conditions[c].high = answer_.tables[t].condition_highs[c];
      }
    }
    AskedColumn* column = exchange.columns;
    for (std::vector<std::string>& obstacles : answer_.equality_obstacles) {
      for (std::string& obstacle : obstacles) column++->obstacle = shown(obstacle);
    }
    joins_.clear();
    for (JoinEstimates::Join& join : answer_.joins)
      joins_.push_back({join.tables, join.estimate, join.low, join.high, shown(join.obstacle)});
    exchange.join_count = static_cast<int>(joins_.size());
    exchange.joins = joins_.data();
  }

  std::array<std::string, 3> access_;
  std::optional<JoinClient> client_;
  JoinEstimates answer_;
  std::vector<JoinSize> joins_;
};

}  // namespace

const char* bridge_exchange(const ServerAccess* access, Exchange* exchange, int milliseconds, bool (*cancelled)()) {
  static std::array<char, 512> failure;
  try {
    // Never destroyed, since OpenSSL may be gone by the time that a backend's statics are.
    static Bridge& bridge = *new Bridge;
    bridge.exchange(*access, *exchange, milliseconds, cancelled);
    return nullptr;
  } catch (const std::exception& error) {
    std::snprintf(failure.data(), failure.size(), "%s", error.what());
    std::ranges::replace_if(
        failure, [](char c) { return c > 0 && c < ' '; }, ' ');
    return failure.data();
  }
}
