#pragma once

// The least and the greatest of a filter's cells, where those are too many to tally.

#include <array>
#include <optional>

#include "engine/values/values.h"

namespace synopsis::core {

/// The finite number that a cell is, typed or in the plain spelling, unless a double would lose digits of its text.
std::optional<double> plain_number(const Values& values, size_t row);
/// The size by which a cell is sampled, or 0. An infinity or a NaN decides a sum alone, and so is the largest.
double size_of(const Values& values, size_t row);

/// Each end has its net rows, so a deletion either leaves it right or shows that it is gone.
class Extremes {
 public:
  /// What all the cells are, which decides their order. The numbers are stored.
  enum class Order : uint8_t {
    none,  ///< There are no cells.
    lost,
    numbers,
    written_numbers,  ///< Some are text.
    moments,
    text,
    iso_times,    ///< Text such as 2026-12-01 10:00:00, without a zone, whose bytes are in the order of its times.
    iso_t_times,  ///< The same with a T.
  };

  void add(const Values& values, size_t row, int64_t rows);
  void add(const Extremes& other);

  Order order() const { return order_; }
  /// One cell. Null if it is not known.
  const Values* end(bool greatest) const;

  void encode(ByteWriter& out) const;
  static Extremes decode(ByteReader& in);

 private:
  struct End {
    Values cell{};
    double number = 0;
    int64_t rows = 0;
    bool lost = false;
  };
  void take_order(Order order);
  void offer(bool greatest, const Values& values, size_t row, double number, int64_t rows);

  Order order_ = Order::none;
  std::array<End, 2> ends_{};
};

}  // namespace synopsis::core
