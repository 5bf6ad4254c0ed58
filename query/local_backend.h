#pragma once

#include "query/backend.h"
#include "query/read/cache.h"
#include "storage/store.h"

namespace synopsis::core {

/// A warehouse in a directory of this machine.
class LocalBackend final : public Backend {
 public:
  LocalBackend(const std::string& path, const StoreOptions& options, size_t cache_bytes)
      : store_(path, options), cache_(cache_bytes) {}

  Store& store() { return store_; }

  void execute(std::string_view statements, Execution execution, const std::function<void(Result)>& receive) override;
  Description describe(std::string_view statement, Budget budget) override;
  Description describe(std::string_view statement, const Budget& budget, std::span<const std::string> search_path);
  JoinEstimates estimate_joins(const JoinRequest& request, Budget budget) override;
  BuildPlan plan(const std::string& table, const TableOptions& options, bool for_writing) override;
  RollInSummary commit(const Delivery& delivery, const CommitOptions& options) override;
  std::vector<std::string> roll_out(const std::string& table, const RollOutOptions& options) override;
  RollInSummary merge(const std::string& table, const std::string& selector, const std::string& into) override;
  std::vector<TableInfo> tables() override;
  std::vector<PartitionInfo> partitions(const std::string& table) override;
  Profile profile(const std::vector<std::string>& tables, Budget budget) override;
  std::string export_theta(std::string_view expression, Budget budget) override;
  RollInSummary import_theta(const std::string& table, const std::string& column, std::string_view sketch,
                             const ImportOptions& options) override;
  uint32_t seed() override { return store_.snapshot()->catalog().seed; }
  Verification verify() override;
  PageSource pages() override { return read_pages(store_.snapshot()); }
  std::vector<Metric> stats() override;

 private:
  std::vector<StoredPartition> selected(const Snapshot& snapshot, const Table& table, const std::string& selector);

  Store store_;
  Cache cache_;
};

}  // namespace synopsis::core
