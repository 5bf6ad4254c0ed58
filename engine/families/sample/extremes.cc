#include "engine/families/sample/extremes.h"

#include <cmath>

#include "engine/base/fail.h"
#include "engine/values/numbers.h"

namespace synopsis::core {
namespace {

using Order = Extremes::Order;

/// A longer cell would take too much of a small sample.
constexpr size_t longest_text = 255;

Order order_of_text(std::string_view text) {
  constexpr size_t date_length = 10;
  if (text.size() < date_length || text[4] != '-' || text[7] != '-') return Order::text;
  if (text.size() == date_length) return Order::iso_times;
  if (text.find_first_not_of("0123456789:.", date_length + 1) != std::string_view::npos) return Order::text;
  return text[date_length] == ' ' ? Order::iso_times : text[date_length] == 'T' ? Order::iso_t_times : Order::text;
}

bool is_numeric(Order order) { return order == Order::numbers || order == Order::written_numbers; }

}  // namespace

std::optional<double> plain_number(const Values& values, size_t row) {
  const Tag tag = values.tag(row);
  if (tag == Tag::integer) return static_cast<double>(values.word(row));
  std::optional<double> number;
  if (tag == Tag::real) number = std::bit_cast<double>(values.word(row));
  if (tag == Tag::text) number = plain_real(values.text(row));
  if (!number || !std::isfinite(*number) || (tag == Tag::text && !exact_digits(values.text(row)).empty()))
    return std::nullopt;
  return number;
}

double size_of(const Values& values, size_t row) {
  constexpr double beyond_all = 1e200;  // Small enough that a draw over it is still a normal double.
  const std::optional<double> number = plain_number(values, row);
  return number ? std::abs(*number) : values.tag(row) == Tag::real ? beyond_all : 0;
}

void Extremes::take_order(Order order) {
  if (order == order_ || order == Order::none) return;
  order_ = order_ == Order::none                           ? order
           : is_numeric(order) && is_numeric(order_)       ? Order::written_numbers
           : order >= Order::text && order_ >= Order::text ? Order::text
                                                           : Order::lost;
}

void Extremes::offer(bool greatest, const Values& values, size_t row, double number, int64_t rows) {
  End& end = ends_[greatest ? 1 : 0];
  if (end.lost) return;
  int beyond = 1;
  if (end.cell.size() > 0) {
    const bool alike = values.tag(row) == end.cell.tag(0);
    const bool by_number = is_numeric(order_) && (!alike || values.tag(row) == Tag::text);
    // Doubles cannot tell large integers apart, and a date's word is not a timestamp's.
    if (!alike && (!by_number || (number == end.number && std::abs(number) >= 0x1p53))) order_ = Order::lost;
    beyond = !by_number ? values.compare(row, end.cell, 0) : number < end.number ? -1 : number > end.number ? 1 : 0;
    beyond *= greatest ? 1 : -1;
  }
  if (beyond == 0) end.rows = checked_add(end.rows, rows);
  if (beyond <= 0) return;
  end = {{}, number, rows};
  end.cell.add_from(values, row);
}

void Extremes::add(const Values& values, size_t row, int64_t rows) {
  const Tag tag = values.tag(row);
  if (tag == Tag::null || rows == 0 || order_ == Order::lost) return;
  const std::optional<double> number = plain_number(values, row);
  take_order(tag == Tag::text   ? number ? Order::written_numbers : order_of_text(values.text(row))
               : tag == Tag::real ? number ? Order::numbers : Order::lost
             : number           ? Order::numbers
                                : Order::moments);
  for (const bool greatest : {false, true}) offer(greatest, values, row, number.value_or(0), rows);
}

void Extremes::add(const Extremes& other) {
  take_order(other.order_);
  for (size_t i = 0; i < 2 && other.order_ > Order::lost && order_ != Order::lost; ++i) {
    if (other.ends_[i].lost) ends_[i] = {.lost = true};
    offer(i == 1, other.ends_[i].cell, 0, other.ends_[i].number, other.ends_[i].rows);
  }
}

const Values* Extremes::end(bool greatest) const {
  const End& found = ends_[greatest ? 1 : 0];
  return order_ > Order::lost && found.rows > 0 ? &found.cell : nullptr;
}

// A deleted value leaves no trace.
void Extremes::encode(ByteWriter& out) const {
  out.varint(static_cast<uint64_t>(order_));
  for (size_t i = 0; i < 2 && order_ > Order::lost; ++i) {
    const End& end = ends_[i];
    const bool kept = end.rows != 0 && end.cell.cell(0).text.size() <= longest_text;
    out.signed_varint(kept ? end.rows : 0);
    if (kept) end.cell.encode(out);
  }
}

Extremes Extremes::decode(ByteReader& in) {
  Extremes out;
  out.order_ = static_cast<Order>(in.bounded(static_cast<uint64_t>(Order::iso_t_times)));
  for (size_t i = 0; i < 2 && out.order_ > Order::lost; ++i) {
    End& end = out.ends_[i];
    end.rows = in.signed_varint();
    end.lost = end.rows == 0;
    if (end.lost) continue;
    end.cell = Values::decode(in, 1);
    end.number = plain_number(end.cell, 0).value_or(0);
  }
  return out;
}

}  // namespace synopsis::core
