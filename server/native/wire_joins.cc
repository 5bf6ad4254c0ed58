#include "server/native/wire_joins.h"

#include <algorithm>
#include <cmath>

#include "storage/capnp_text.h"

namespace synopsis::core {
namespace {

bool fits(const JoinEstimates& estimates, const JoinRequest& request) {
  const auto table_fits = [](const JoinEstimates::Table& found, const JoinRequest::Table& asked) {
    return found.rows >= 0 && std::ranges::all_of(found.condition_highs, [](double high) { return high >= 0; }) &&
           found.condition_obstacles.size() == asked.conditions.size();
  };
  const auto same_size = [](const auto& found, const auto& asked) { return found.size() == asked.size(); };
  const auto possible = [&](const JoinEstimates::Join& join) {
    return join.tables != 0 && std::bit_width(join.tables) <= request.tables.size() && std::isfinite(join.estimate) &&
           join.low >= 0 && join.low <= join.estimate && join.estimate <= join.high;
  };
  return std::ranges::equal(estimates.tables, request.tables, table_fits) &&
         std::ranges::equal(estimates.equality_obstacles, request.equalities, same_size) &&
         std::ranges::all_of(estimates.joins, possible);
}

}  // namespace

void write_join_request(wire::JoinRequest::Builder out, const JoinRequest& request) {
  write_list(out.initTables(request.tables.size()), request.tables, [](auto to, const JoinRequest::Table& table) {
    to.setName(text_of(table.name));
    to.setSchema(text_of(table.schema));
    write_texts(to.initConditions(table.conditions.size()), table.conditions);
  });
  write_list(out.initEqualities(request.equalities.size()), request.equalities, [](auto equality, const auto& columns) {
    write_list(equality.initColumns(columns.size()), columns, [](auto to, const JoinRequest::Column& column) {
      to.setTable(column.table);
      to.setName(text_of(column.name));
    });
  });
  out.setConfidence(request.confidence);
  out.setMicroseconds(std::clamp<int64_t>(request.time.count(), 0, UINT32_MAX));
}

JoinRequest read_join_request(wire::JoinRequest::Reader in) {
  const auto read_table = [](wire::JoinRequest::Table::Reader table) {
    return JoinRequest::Table{string_of(table.getName()), read_texts(table.getConditions()),
                              string_of(table.getSchema())};
  };
  const auto read_equality = [](wire::JoinRequest::Equality::Reader equality) {
    return read_list(equality.getColumns(), [](wire::JoinRequest::Column::Reader column) {
      return JoinRequest::Column{column.getTable(), string_of(column.getName())};
    });
  };
  return {read_list(in.getTables(), read_table), read_list(in.getEqualities(), read_equality), in.getConfidence(),
          std::chrono::microseconds(in.getMicroseconds())};
}

void write_join_estimates(wire::JoinEstimates::Builder out, const JoinEstimates& estimates) {
  write_list(out.initTables(estimates.tables.size()), estimates.tables, [](auto to, const JoinEstimates::Table& table) {
    to.setObstacle(text_of(table.obstacle));
    to.setRows(table.rows);
    write_texts(to.initConditionObstacles(table.condition_obstacles.size()), table.condition_obstacles);
    to.setConditionHighs(kj::arrayPtr(table.condition_highs.data(), table.condition_highs.size()));
  });
  write_list(out.initEqualities(estimates.equality_obstacles.size()), estimates.equality_obstacles,
             [](auto to, const auto& obstacles) { write_texts(to.initObstacles(obstacles.size()), obstacles); });
  write_list(out.initJoins(estimates.joins.size()), estimates.joins, [](auto to, const JoinEstimates::Join& join) {
    to.setTables(join.tables);
    to.setEstimate(join.estimate);
    to.setLow(join.low);
    to.setHigh(join.high);
    to.setExact(join.exact);
    if (!join.obstacle.empty()) to.setObstacle(text_of(join.obstacle));
  });
  out.setComplete(estimates.complete);
}

JoinEstimates read_join_estimates(wire::JoinEstimates::Reader in, const JoinRequest& request) {
  const auto read_table = [](wire::JoinEstimates::Table::Reader table) {
    JoinEstimates::Table out = {string_of(table.getObstacle()), table.getRows(),
                                read_texts(table.getConditionObstacles()),
                                read_list(table.getConditionHighs(), [](double high) { return high; })};
    out.condition_highs.resize(out.condition_obstacles.size(), static_cast<double>(out.rows));
    return out;
  };
  const auto read_equality = [](wire::JoinEstimates::Equality::Reader each) { return read_texts(each.getObstacles()); };
  const auto read_join = [](wire::JoinEstimates::Join::Reader join) {
    return JoinEstimates::Join{join.getTables(), join.getEstimate(), join.getLow(),
                               join.getHigh(),   join.getExact(),    string_of(join.getObstacle())};
  };
  JoinEstimates estimates = {read_list(in.getTables(), read_table), read_list(in.getEqualities(), read_equality),
                             read_list(in.getJoins(), read_join), in.getComplete()};
  if (!fits(estimates, request)) fail(ErrorCode::io, "the server's estimates do not fit the request");
  return estimates;
}

}  // namespace synopsis::core
