#include "query/expression/functions.h"

#include <array>
#include <cmath>

namespace synopsis::core {
namespace {

using Shape = Function::Shape;

Range product_of(Range a, Range b) {
  Range out = {unbounded, -unbounded};
  for (const double x : {a.low, a.high}) {
    for (const double y : {b.low, b.high}) {
      const double product = x == 0 || y == 0 ? 0 : x * y;
      out = {std::min(out.low, product), std::max(out.high, product)};
    }
  }
  return out;
}

Range quotient_of(Range a, Range b, bool whole) {
  if (b.low < 0 && b.high >= 0) return {-unbounded, unbounded};
  const Range out = product_of(a, {1 / b.high, b.low == 0 ? unbounded : 1 / b.low});
  // Multiplying by a reciprocal may fall just short of a whole quotient.
  const auto truncated = [](double value) { return std::trunc(value * (1 + 1e-15)); };
  return whole ? Range{truncated(out.low), truncated(out.high)} : out;
}

Range magnitude_of(Range a) { return {std::max({a.low, -a.high, 0.0}), std::max(a.high, -a.low)}; }

template <typename Pick>
Datum apply_to(const Function& function, std::span<const Cell> arguments, Pick pick) {
  constexpr size_t most_parameters = 3;
  std::array<Datum, most_parameters> picked;
  for (size_t i = 0; i < arguments.size(); ++i) {
    picked.at(i) = pick(i);
    if (picked[i].is_null()) return {};
  }
  return function.apply({picked.data(), arguments.size()});
}

/// What is only estimated to be negative is no error, and counts as 0.
Cell without_negatives(const Cell& cell) {
  if (cell.range().high < 0) return cell;
  const bool negative = !cell.value.is_null() && cell.value.number() < 0;
  return derived(negative ? Datum::of_real(0) : cell.value, Range{std::max(cell.range().low, 0.0), cell.range().high},
                 {&cell, 1});
}

Cell apply_to_estimates(const Function& function, std::span<const Cell> arguments) {
  const auto is_exact = [](const Cell& cell) { return cell.exact(); };
  const bool fixed_settings = std::all_of(arguments.begin(), arguments.begin() + function.leading_settings, is_exact) &&
                              std::all_of(arguments.end() - function.trailing_settings, arguments.end(), is_exact);
  const Shape shape = fixed_settings ? function.shape : Shape::irregular;
  // A divisor that is only estimated to be 0 is no error.
  const bool undefined =
      shape == Shape::quotient && !arguments[1].exact() && std::abs(arguments[1].value.number()) == 0;
  Datum value = undefined ? Datum() : apply_to(function, arguments, [&](size_t i) { return arguments[i].value; });
  const auto end = [&](bool high) {
    return apply_to(function, arguments, [&](size_t i) {
      const bool reversed = shape == Shape::difference && i + 1 == arguments.size();
      return high != reversed ? arguments[i].high() : arguments[i].low();
    });
  };
  if (shape == Shape::increasing || shape == Shape::root || shape == Shape::difference)
    return derived(value, end(false), end(true), arguments);
  Range range = {-unbounded, unbounded};
  if (shape == Shape::magnitude) range = magnitude_of(arguments[0].range());
  if (shape == Shape::product) range = product_of(arguments[0].range(), arguments[1].range());
  if (shape == Shape::quotient)
    range = quotient_of(arguments[0].range(), arguments[1].range(), function.result == ValueType::integer);
  if (value.is_number()) range = {std::min(range.low, value.number()), std::max(range.high, value.number())};
  return derived(std::move(value), range, arguments);
}

}  // namespace

std::span<const Function> functions() {
  static const std::vector<Function> all = [] {
    std::vector<Function> list;
    for (const auto& part : {number_functions(), text_functions(), time_functions()})
      list.insert(list.end(), part.begin(), part.end());
    return list;
  }();
  return all;
}

Cell apply_function(const Function& function, std::span<const Cell> arguments) {
  std::string_view method;
  bool exact = true;
  bool null = false;
  for (const Cell& argument : arguments) {
    if (method.empty()) method = argument.method;
    exact &= argument.exact();
    null |= argument.exactly_null();
  }
  if (!exact && function.shape == Shape::root)
    return apply_to_estimates(function, std::array{without_negatives(arguments[0])});
  if (!exact && !null) return apply_to_estimates(function, arguments);
  return {apply_to(function, arguments, [&](size_t i) { return arguments[i].value; }), nullptr, method};
}

Cell arithmetic(std::string_view name, const Cell& a, const Cell& b) {
  const auto found = std::find_if(functions().begin(), functions().end(), [&](const Function& function) {
    return function.name == name && function.result == ValueType::real && function.parameters.size() == 2;
  });
  return apply_function(*found, std::array{a, b});
}

}  // namespace synopsis::core
