#include "engine/stats/intervals.h"

#include <boost/math/distributions/students_t.hpp>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/erf.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>

#include "engine/base/fail.h"

namespace synopsis::core {
namespace {

namespace math = boost::math;
namespace policies = boost::math::policies;

using Policy = policies::policy<policies::promote_double<false>, policies::digits10<10>,
                                policies::evaluation_error<policies::ignore_error>,
                                policies::overflow_error<policies::ignore_error>>;

/// From this many sampled values on, a Cornish-Fisher expansion is within a thousandth of a standard deviation of the
/// exact quantile, and a hundred times faster.
constexpr double many = 400;

double normal_quantile(double p) { return -std::sqrt(2.0) * math::erfc_inv(2 * p, Policy()); }

double skewed_quantile(double mean, double deviation, double skew, double p) {
  const double z = normal_quantile(p);
  return mean + deviation * (z + skew * (z * z - 1) / 6);
}

double gamma_quantile(double shape, double p) {
  if (shape >= many) return skewed_quantile(shape, std::sqrt(shape), 2 / std::sqrt(shape), p);
  return math::gamma_p_inv(shape, p, Policy());
}

/// The b for which the regularised incomplete beta function I(share; kept, b) is p.
double second_shape(double kept, double share, double p) {
  const double spread = kept * (1 - share);
  if (spread >= many)
    return skewed_quantile(spread / share + 0.5, std::sqrt(spread) / share, (2 - share) / std::sqrt(spread), p);
  if (share < 1e-5) return gamma_quantile(kept, p) / share - kept;
  return math::ibeta_invb(kept, share, p, Policy());
}

double beta_quantile(double a, double b, double p) {
  if (std::min(a, b) < many) return math::ibeta_inv(a, b, p, Policy());
  const double n = a + b;
  const double skew = 2 * (b - a) * std::sqrt(n + 1) / ((n + 2) * std::sqrt(a * b));
  return skewed_quantile(a / n, std::sqrt(a * b / (n + 1)) / n, skew, p);
}

}  // namespace

void check_confidence(double confidence) {
  if (!(confidence > 0 && confidence < 1 - 1e-15))
    fail(ErrorCode::bad_input, "the confidence must be above 0 and below 1, as in 0.95");
}

double normal_radius(double confidence) { return -normal_quantile((1 - confidence) / 2); }

double student_radius(double degrees_of_freedom, double confidence) {
  return -math::quantile(math::students_t_distribution<double, Policy>(degrees_of_freedom), (1 - confidence) / 2);
}

Range distinct_interval(double kept, double share, double confidence) {
  if (share >= 1) return {kept, kept};
  if (share <= 0) return {kept, unbounded};
  const double tail = (1 - confidence) / 2;
  if (kept == 0) return {0, std::log(tail) / std::log1p(-share)};
  return {std::max(kept, kept - 1 + second_shape(kept, share, tail)), kept + second_shape(kept + 1, share, 1 - tail)};
}

Range share_interval(double hits, double trials, double sampled_share, double confidence) {
  if (trials <= 0) return {0, 1};
  const double tail = (1 - confidence) / 2;
  const double share = hits / trials;
  const double low = hits <= 0 ? 0 : beta_quantile(hits, trials - hits + 1, tail);
  const double high = hits >= trials ? 1 : beta_quantile(hits + 1, trials - hits, 1 - tail);
  const double unseen = std::sqrt(std::max(0.0, 1 - sampled_share));
  return {share - (share - low) * unseen, share + (high - share) * unseen};
}

Range sum_interval(double sum, double variance, double next_term, double confidence) {
  const double tail = (1 - confidence) / 2;
  const auto quantile = [](double mean, double spread, double p) {
    if (!(mean > 0 && spread > 0) || !std::isfinite(mean * mean / spread)) return std::max(mean, 0.0);
    return spread / mean * gamma_quantile(std::max(mean * mean / spread, 0.01), p);
  };
  return {quantile(sum, variance, tail), quantile(sum + next_term, variance + next_term * next_term, 1 - tail)};
}

Range product_interval(double a, Range a_interval, double b, Range b_interval) {
  const double product = a * b;
  if (product == 0) return {0, a_interval.high * b_interval.high};
  return {std::max(0.0, product - std::hypot((a - a_interval.low) * b, (b - b_interval.low) * a)),
          product + std::hypot((a_interval.high - a) * b, (b_interval.high - b) * a)};
}

uint64_t size_for_error(double error, double confidence) {
  const auto enough = [&](uint64_t size) {
    const auto kept = static_cast<double>(size);
    return math::gamma_p(kept + 1, kept / (1 - error), Policy()) -
               math::gamma_p(kept + 1, kept / (1 + error), Policy()) >=
           confidence;
  };
  uint64_t too_few = 0;
  uint64_t size = 1;
  for (; !enough(size); size *= 2) {
    if (size > uint64_t{1} << 26) return size;
    too_few = size;
  }
  while (size - too_few > 1) {
    const uint64_t middle = (size + too_few) / 2;
    (enough(middle) ? size : too_few) = middle;
  }
  return size;
}

}  // namespace synopsis::core
