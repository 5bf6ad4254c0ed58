#pragma once

// Building apart from storing: take a Definition from the warehouse, build Parts wherever the rows are, merge them,
// and give them to Warehouse::commit. Both types are immutable, cheap to copy and safe to share between threads.

#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "synopsis/export.h"
#include "synopsis/options.h"
#include "synopsis/source.h"

namespace synopsis {

namespace core {
struct BuildPlan;
struct Delivery;
}  // namespace core

/// All that is needed to build a table's partitions: the seed, column types and tracked synopses.
class SYNOPSIS_API Definition {
 public:
  std::string serialize() const;
  static Definition parse(std::string_view bytes);

 private:
  friend class Parts;
  friend class Warehouse;
  explicit Definition(std::shared_ptr<const core::BuildPlan> plan) : plan_(std::move(plan)) {}
  std::shared_ptr<const core::BuildPlan> plan_;
};

/// Built partitions that are not stored yet.
class SYNOPSIS_API Parts {
 public:
  /// Reads the source once. No warehouse need be open.
  static Parts build(const Definition& definition, const Source& source, const BuildOptions& options);

  /// Adds up parts built from one definition; partitions of the same name become one.
  static Parts merge(const Definition& definition, std::span<const Parts> parts);

  /// The partitions' names, in natural order.
  std::vector<std::string> partitions() const;

  /// The bad rows that were left out.
  uint64_t skipped_rows() const;

  /// One Parts for each name in `partitions()`, so that different machines can merge different partitions.
  std::vector<Parts> split() const;

  std::string serialize() const;
  static Parts parse(std::string_view bytes);

 private:
  friend class Warehouse;
  explicit Parts(std::shared_ptr<const core::Delivery> delivery) : delivery_(std::move(delivery)) {}
  std::shared_ptr<const core::Delivery> delivery_;
};

}  // namespace synopsis
