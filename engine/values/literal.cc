#include "engine/values/literal.h"

#include <cmath>
#include <limits>

#include "engine/values/numbers.h"

namespace synopsis::core {
namespace {

/// A long double holds every int64 and every double.
long double size_of(const Literal& number) {
  using Limits = std::numeric_limits<long double>;
  if (number.tag != Tag::real) return number.word;
  const auto real = std::bit_cast<double>(number.word);
  return std::isnan(real) ? Limits::infinity() : std::min<long double>(real, Limits::max());
}

template <typename T>
int order_of(T a, T b) {
  return a < b ? -1 : b < a ? 1 : 0;
}

std::string digits_of(const Literal& number) {
  return number.tag == Tag::real ? number.text : std::to_string(number.word);
}

}  // namespace

int compare_sizes(const Literal& a, const Literal& b) {
  if (a.tag == Tag::timestamp) return a.word != b.word ? order_of(a.word, b.word) : a.text.compare(b.text);
  if (a.text.empty() && b.text.empty()) return order_of(size_of(a), size_of(b));
  // Rounding keeps the order, so the digits are needed only where it makes a tie. A float has none.
  const int rounded = order_of(static_cast<double>(size_of(a)), static_cast<double>(size_of(b)));
  return rounded != 0 || digits_of(a).empty() || digits_of(b).empty() ? rounded
                                                                      : compare_decimals(digits_of(a), digits_of(b));
}

std::optional<Literal> plain_number(std::string_view text) {
  if (const auto integer = auto_integer(text)) return Literal{Tag::integer, *integer};
  const auto real = plain_real(text);
  return real ? std::optional(Literal{Tag::real, real_word(*real), std::string(exact_digits(text))}) : std::nullopt;
}

}  // namespace synopsis::core
