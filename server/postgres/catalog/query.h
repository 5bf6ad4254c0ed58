#pragma once

#include "engine/base/budget.h"
#include "server/postgres/catalog/syntax.h"
#include "server/postgres/outcome.h"
#include "server/postgres/settings.h"
#include "synopsis/result.h"

namespace synopsis::core::postgres::catalog {

/// What a query of the catalog can see.
struct Context {
  const Catalog& warehouse;
  SessionSettings& settings;
  std::string database;
  int32_t process = 0;
  Budget budget;
  std::vector<Value> parameters{};
};

Description describe(const Select& select, Context context);
Outcome run(const Select& select, Context context);

}  // namespace synopsis::core::postgres::catalog
