#pragma once

#include "synopsis/warehouse.h"

namespace synopsis::cli {

/// What Tab offers in the shell.
class Completion {
 public:
  using PartitionsOf = std::function<std::vector<PartitionInfo>(const std::string& table)>;

  void learn(const Warehouse& warehouse);

  /// For the word that runs from `start` to the end of `line`. In a selector those are partitions.
  std::vector<std::string> words(std::string_view line, size_t start, const PartitionsOf& partitions_of) const;

 private:
  std::vector<std::string> words_;
  std::vector<std::string> tables_;
};

}  // namespace synopsis::cli
