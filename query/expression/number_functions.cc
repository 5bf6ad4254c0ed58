#include <cmath>

#include "engine/base/fail.h"
#include "query/expression/functions.h"

namespace synopsis::core {
namespace {

using Shape = Function::Shape;

/// An estimate of an integer is a real, so every function of integers takes reals too.
bool integers(Arguments in) {
  return std::all_of(in.begin(), in.end(), [](const Datum& each) { return each.kind == Datum::Kind::integer; });
}

Datum checked(__int128 value) {
  if (value < INT64_MIN || value > INT64_MAX)
    fail(ErrorCode::bad_input, "an integer does not fit 64 bits; cast an operand to float");
  return Datum::of_integer(static_cast<int64_t>(value));
}

template <typename Operator>
Datum calculate(Arguments in) {
  if (integers(in)) return checked(Operator()(__int128{in[0].word}, __int128{in[1].word}));
  return Datum::of_real(Operator()(in[0].number(), in[1].number()));
}

double divisor(const Datum& datum) {
  if (datum.number() == 0)
    fail(Topic::division, ErrorCode::bad_input, "division by zero; write NULLIF(divisor, 0) to get NULL there");
  return datum.number();
}

Datum divide(Arguments in) { return Datum::of_real(in[0].number() / divisor(in[1])); }

Datum divide_integers(Arguments in) {
  const double by = divisor(in[1]);
  return integers(in) ? checked(__int128{in[0].word} / in[1].word) : Datum::of_real(std::trunc(in[0].number() / by));
}

Datum remainder(Arguments in) {
  const double by = divisor(in[1]);
  return integers(in) ? checked(__int128{in[0].word} % in[1].word) : Datum::of_real(std::fmod(in[0].number(), by));
}

Datum negative(Arguments in) { return integers(in) ? checked(-__int128{in[0].word}) : Datum::of_real(-in[0].number()); }

Datum absolute(Arguments in) { return in[0].number() < 0 ? negative(in) : in[0]; }

/// Halves go away from zero.
Datum rounded(Arguments in) {
  const double scale = std::pow(10.0, in.size() > 1 ? std::clamp(std::round(in[1].number()), -308.0, 308.0) : 0);
  const double scaled = in[0].number() * scale;
  return std::isfinite(scaled) ? Datum::of_real(std::round(scaled) / scale) : in[0];
}

Datum square_root(Arguments in) {
  if (in[0].number() < 0) fail(ErrorCode::bad_input, "a negative number has no square root");
  return Datum::of_real(std::sqrt(in[0].number()));
}

Datum power(Arguments in) {
  const double result = std::pow(in[0].number(), in[1].number());
  if (!std::isfinite(result) && std::isfinite(in[0].number()) && std::isfinite(in[1].number()))
    fail(ErrorCode::bad_input, "{} to the power {} is not a number that a float can hold", to_text(in[0]),
         to_text(in[1]));
  return Datum::of_real(result);
}

}  // namespace

std::vector<Function> number_functions() {
  constexpr ValueType integer = ValueType::integer;
  constexpr ValueType real = ValueType::real;
  std::vector<Function> all;
  for (const ValueType type : {integer, real}) {
    all.insert(all.end(), {{"+", type, {type, type}, calculate<std::plus<>>, Shape::increasing},
                           {"-", type, {type, type}, calculate<std::minus<>>, Shape::difference},
                           {"*", type, {type, type}, calculate<std::multiplies<>>, Shape::product},
                           {"/", type, {type, type}, type == integer ? divide_integers : divide, Shape::quotient},
                           {"%", type, {type, type}, remainder},
                           {"-", type, {type}, negative, Shape::difference},
                           {"abs", type, {type}, absolute, Shape::magnitude}});
  }
  const auto down = [](Arguments in) { return Datum::of_real(std::floor(in[0].number())); };
  const auto up = [](Arguments in) { return Datum::of_real(std::ceil(in[0].number())); };
  all.insert(all.end(), {{"round", real, {real}, rounded, Shape::increasing},
                         {"round", real, {real, integer}, rounded, Shape::increasing, 0, 1},
                         {"floor", real, {real}, down, Shape::increasing},
                         {"ceil", real, {real}, up, Shape::increasing},
                         {"ceiling", real, {real}, up, Shape::increasing},
                         {"sqrt", real, {real}, square_root, Shape::root},
                         {"power", real, {real, real}, power}});
  return all;
}

}  // namespace synopsis::core
