#pragma once

// What every synopsis family provides: a builder, an immutable value, a merge and a decoder. Estimators differ too much
// to share an interface, and are declared in each family's folder.

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "engine/base/bytes.h"
#include "engine/family/spec.h"

namespace synopsis::core {

/// How much of its partition a synopsis holds row by row.
struct KeptRows {
  uint64_t rows = 0;
  bool whole = false;
};

class Synopsis {
 public:
  Synopsis(Method method, const Params& params) : method_(method), params_(params) {}
  Synopsis(const Synopsis&) = delete;
  Synopsis& operator=(const Synopsis&) = delete;
  virtual ~Synopsis() = default;

  Method method() const { return method_; }
  const Params& params() const { return params_; }

  virtual void encode(ByteWriter& out) const = 0;
  virtual size_t memory() const = 0;
  /// Whether it shows that something was deleted that was never there, given the net `rows` that it summarises.
  virtual bool overdrawn(int64_t rows) const = 0;
  /// Whether a builder of this spec, which has its method, could have made it. For synopses that come from elsewhere.
  virtual bool suits(const Spec& /*spec*/) const { return true; }
  /// For a family that `keeps_rows`.
  virtual std::optional<KeptRows> kept_rows() const { return std::nullopt; }

 private:
  Method method_;
  Params params_;
};

using SynopsisPtr = std::shared_ptr<const Synopsis>;

/// What a builder or a merge may know beyond its rows.
struct BuildContext {
  uint64_t seed = 0;
  bool daily = false;  ///< The partitions are of a day or less.
};

/// A batch of rows that passed a spec's filter, with one array for each of the spec's columns.
struct Rows {
  std::vector<std::span<const uint64_t>> hashes;
  std::span<const int64_t> weights;
  int64_t absolute_weight = 0;  ///< At least the sum of the weights' magnitudes.

  /// In place of `hashes`, for a builder that `takes_words`.
  std::span<const int64_t> words{};

  std::span<const uint64_t> contents{};  ///< For a family that `keeps_rows`: a hash of each whole row.
  // For such a family, and one that `keeps_filters`.
  std::vector<const Values*> values{};  ///< Null for a column that is not a filter.
  std::span<const uint32_t> origins{};  ///< Each row's position in `values`.

  size_t size() const { return weights.size(); }
};

class Builder {
 public:
  virtual ~Builder() = default;
  virtual void add(const Rows& rows) = 0;
  /// Whether it can hash a single column of words itself, faster than it could be given their hashes.
  virtual bool takes_words() const { return false; }
  virtual size_t memory() const = 0;
  /// Ends the builder.
  virtual SynopsisPtr finish() = 0;
};

/// What makes two specs of a family the same synopsis.
enum class Identity {
  by_content,             ///< Columns, layout and filter. A larger one can be cut down to a smaller.
  by_content_and_params,  ///< Different sizes cannot be combined, so they are kept side by side.
  one_per_partition,
};

struct Family {
  std::string_view name;
  Params defaults;
  Identity identity;
  bool keeps_rows;
  bool keeps_filters = false;  ///< Its builder gets the `values` of those of its columns that are declared as filters.
  bool (*fits)(const Spec& spec);
  /// The context must outlive the builder.
  std::unique_ptr<Builder> (*builder)(const Spec& spec, const BuildContext& context);
  /// Adds up one or more synopses of one spec. The result has the first one's parameters.
  SynopsisPtr (*merge)(std::span<const SynopsisPtr> parts, const BuildContext& context);
  /// For a query: the same, but keeping more than one partition's worth. `most` caps the entries, or is 0. Null if
  /// `merge` loses nothing anyway.
  SynopsisPtr (*sum)(std::span<const SynopsisPtr> parts, const Params& params, size_t most) = nullptr;
  SynopsisPtr (*decode)(const Params& params, ByteReader& in);
  /// What one synopsis costs, for `track` to report.
  std::string (*cost)(const Params& params);
};

/// For `Family::fits`: the spec is of a column or a tuple, with no layout.
bool fits_tuple(const Spec& spec);

/// The synopsis as the class of its family. The caller has checked its method.
template <typename T>
const T& as(const SynopsisPtr& synopsis) {
  return static_cast<const T&>(*synopsis);
}

/// Whether counters that cover part of a partition cannot be right for its net `rows`.
bool counters_overdrawn(std::span<const int64_t> counters, int64_t rows);

}  // namespace synopsis::core
