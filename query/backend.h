#pragma once

#include "engine/base/budget.h"
#include "engine/builder/build_plan.h"
#include "storage/backup.h"
#include "synopsis/joins.h"
#include "synopsis/result.h"

namespace synopsis::core {

/// How statements are run.
struct Execution {
  double confidence = 0.95;
  bool read_only = false;
  Budget budget{};  ///< For all the statements together.
  std::vector<Value> parameters{};
  std::vector<std::string> search_path{};  ///< As in BindContext. Only a local warehouse heeds it.
};

/// What a warehouse can do, whether it is here or across the network. Safe to share between threads.
class Backend {
 public:
  virtual ~Backend() = default;

  virtual void execute(std::string_view statements, Execution execution,
                       const std::function<void(Result)>& receive) = 0;

  /// Of one statement, which is not run.
  virtual Description describe(std::string_view statement, Budget budget) = 0;
  virtual JoinEstimates estimate_joins(const JoinRequest& request, Budget budget) = 0;

  /// `for_writing` asks to be refused now, and not after the build, if the handle cannot write.
  virtual BuildPlan plan(const std::string& table, const TableOptions& options, bool for_writing) = 0;
  virtual RollInSummary commit(const Delivery& delivery, const CommitOptions& options) = 0;
  virtual std::vector<std::string> roll_out(const std::string& table, const RollOutOptions& options) = 0;
  virtual RollInSummary merge(const std::string& table, const std::string& selector, const std::string& into) = 0;

  virtual std::vector<TableInfo> tables() = 0;
  virtual std::vector<PartitionInfo> partitions(const std::string& table) = 0;
  virtual Profile profile(const std::vector<std::string>& tables, Budget budget) = 0;

  virtual std::string export_theta(std::string_view expression, Budget budget) = 0;
  virtual RollInSummary import_theta(const std::string& table, const std::string& column, std::string_view sketch,
                                     const ImportOptions& options) = 0;

  virtual uint32_t seed() = 0;
  virtual Verification verify() = 0;
  virtual PageSource pages() = 0;
  virtual std::vector<Metric> stats() = 0;
};

}  // namespace synopsis::core
