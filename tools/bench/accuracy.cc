// The AKMV estimators over many seeds, and the comparisons of Beyer et al., section 6.2. It prints one line a result,
// with tabs between the fields.

#include <fmt/core.h>
#include <openssl/evp.h>

#include <boost/math/special_functions/digamma.hpp>
#include <cmath>
#include <map>
#include <random>

#include "engine/families/akmv/akmv.h"
#include "engine/kernels/kernels.h"
#include "engine/sets/estimators.h"

namespace synopsis::core {
namespace {

constexpr uint32_t seeds = 2000;
constexpr uint32_t size = 1024;
constexpr double confidence = 0.95;

struct Bag {
  std::vector<int64_t> values;
  std::vector<int64_t> counts;
};

/// The integers from `first` on, with Zipf's counts in an order of their own, or each once if `top` is 1.
Bag zipf(int64_t first, size_t values, double top, uint64_t shuffle) {
  Bag bag;
  for (size_t rank = 1; rank <= values; ++rank) {
    bag.values.push_back(first + static_cast<int64_t>(rank) - 1);
    bag.counts.push_back(std::llround(std::max(1.0, top / std::pow(rank, 0.9))));
  }
  if (shuffle != 0) std::shuffle(bag.counts.begin(), bag.counts.end(), std::mt19937_64(shuffle));
  return bag;
}

MultisetPtr sketch(const Bag& bag, uint64_t seed, uint32_t hashes_kept) {
  const BuildContext context = {seed};
  const auto builder = akmv_family.builder(column_spec("x", hashes_kept), context);
  std::vector<uint64_t> hashes(bag.values.size());
  hash_words(bag.values, seed, hashes.data());
  builder->add({{hashes}, bag.counts});
  const SynopsisPtr built = builder->finish();
  double rows = 0;
  for (const int64_t count : bag.counts) rows += static_cast<double>(count);
  return std::make_shared<Multiset>(make_multiset({built, &as<Akmv>(built).sample()}, {rows, rows}));
}

/// Counts by value, for the true answers.
using Exact = std::map<int64_t, double>;

Exact exact_of(const Bag& bag) {
  Exact exact;
  for (size_t i = 0; i < bag.values.size(); ++i) exact[bag.values[i]] = static_cast<double>(bag.counts[i]);
  return exact;
}

double total(Exact a, Exact b, double (*term)(double, double)) {
  for (const auto& entry : b) a[entry.first];
  double sum = 0;
  for (const auto& [value, count] : a) sum += term(count, b[value]);
  return sum;
}

struct Trial {
  double unclamped;
  Estimate estimate;
  size_t sampled;
};

struct Operator {
  const char* name;
  const char* kind;
  const Bag& a;
  const Bag& b;
  double truth;
  std::function<Trial(const MultisetPtr&, const MultisetPtr&)> run;
};

MultisetPtr apply(SetOp op, const MultisetPtr& a, const MultisetPtr& b) { return combine(op, std::array{a, b}, 0); }

auto distinct_of(SetOp op) {
  return [op](const MultisetPtr& a, const MultisetPtr& b) {
    const MultisetPtr set = apply(op, a, b);
    return Trial{set->distinct.unbiased, estimate_distinct(*set, confidence), set->seen.values};
  };
}

auto rows_of(SetOp op) {
  return [op](const MultisetPtr& a, const MultisetPtr& b) {
    const MultisetPtr set = apply(op, a, b);
    return Trial{set->seen.rows / set->sample->share(), estimate_rows(*set, confidence), set->seen.values};
  };
}

Trial join_of(const MultisetPtr& a, const MultisetPtr& b) {
  const auto unbounded_copy = [](const MultisetPtr& set) {
    return std::make_shared<const Multiset>(make_multiset(set->sample, {}));
  };
  return {estimate_join(std::array{unbounded_copy(a), unbounded_copy(b)}, confidence).value,
          estimate_join(std::array{a, b}, confidence), 0};
}

Trial share_of(const MultisetPtr& part, const MultisetPtr& whole) {
  const Estimate share = estimate_share(*part, *whole, confidence);
  return {share.value, share, part->seen.values};
}

void report(const Operator& op) {
  double sum = 0;
  double squares = 0;
  double error = 0;
  double held = 0;
  double sampled = 0;
  for (uint32_t seed = 1; seed <= seeds; ++seed) {
    const Trial trial = op.run(sketch(op.a, seed, size), sketch(op.b, seed, size));
    const double off = trial.unclamped / op.truth - 1;
    sum += off;
    squares += off * off;
    error += std::abs(off);
    held += trial.estimate.low <= op.truth && op.truth <= trial.estimate.high ? 1 : 0;
    sampled += static_cast<double>(trial.sampled);
  }
  const double bias = sum / seeds;
  fmt::print("operator\t{}\t{}\t{}\t{}\t{}\t{}\t{}\n", op.name, op.kind, bias,
             std::sqrt((squares / seeds - bias * bias) / seeds), error / seeds, held / seeds, sampled / seeds);
}

void report_operators() {
  const Bag a = zipf(0, 30000, 5000, 1);
  const Bag b = zipf(15000, 40000, 5000, 2);
  const Bag alike = zipf(0, 30000, 3000, 1);  // Its hot values are a's.
  const Bag edge = zipf(28500, 30000, 1, 0);
  const Bag small = zipf(13500, 2000, 1, 0);
  const Bag sliver = zipf(29950, 30000, 1, 0);
  const auto truth = [](const Bag& x, const Bag& y, double (*term)(double, double)) {
    return total(exact_of(x), exact_of(y), term);
  };
  const auto in_both = [](double x, double y) { return x > 0 && y > 0 ? 1.0 : 0.0; };
  const auto product = [](double x, double y) { return x * y; };
  const std::vector<Operator> operators = {
      {"one partition", "distinct", a, a, 30000,
       [](const MultisetPtr& x, const MultisetPtr&) {
         return Trial{x->distinct.unbiased, estimate_distinct(*x, confidence), x->seen.values};
       }},
      {"a | b", "distinct", a, b, 55000, distinct_of(SetOp::set_union)},
      {"a & b", "distinct", a, b, 15000, distinct_of(SetOp::set_intersect)},
      {"a - b", "distinct", a, b, 15000, distinct_of(SetOp::set_except)},
      {"a & b, a small overlap", "distinct", a, edge, truth(a, edge, in_both), distinct_of(SetOp::set_intersect)},
      {"a & b, a small operand", "distinct", small, b, 500, distinct_of(SetOp::set_intersect)},
      {"a & b, hardly any sampled", "few", a, sliver, 50, distinct_of(SetOp::set_intersect)},
      {"a union all b", "distinct", a, b, 55000, distinct_of(SetOp::union_all)},
      {"a intersect all b", "distinct", a, b, 15000, distinct_of(SetOp::intersect_all)},
      {"a except all b", "distinct", a, b, truth(a, b, [](double x, double y) { return x > y ? 1.0 : 0.0; }),
       distinct_of(SetOp::except_all)},
      {"jaccard", "ratio", a, b, 15000.0 / 55000,
       [](const MultisetPtr& x, const MultisetPtr& y) {
         return share_of(apply(SetOp::set_intersect, x, y), apply(SetOp::set_union, x, y));
       }},
      {"containment", "ratio", a, b, 0.5,
       [](const MultisetPtr& x, const MultisetPtr& y) { return share_of(apply(SetOp::set_intersect, x, y), x); }},
      {"rows(a except all b)", "sum", a, b, truth(a, b, [](double x, double y) { return std::max(x - y, 0.0); }),
       rows_of(SetOp::except_all)},
      {"rows(a intersect all b)", "sum", a, alike, truth(a, alike, [](double x, double y) { return std::min(x, y); }),
       rows_of(SetOp::intersect_all)},
      {"join, hot keys shared", "sum", a, alike, truth(a, alike, product), join_of},
      {"join, hot keys apart", "sum", a, b, truth(a, b, product), join_of},
      {"join with a set", "sum", b, edge, truth(b, edge, product),
       [](const MultisetPtr& x, const MultisetPtr& y) { return join_of(x, as_set(y)); }},
  };
  for (const Operator& op : operators) report(op);
}

/// Section 4.2: the D at which the likelihood's derivative is zero.
double likeliest(double k, double smallest) {
  double low = k;
  double high = 4 * k / smallest;
  for (int step = 0; step < 50; ++step) {
    const double middle = (low + high) / 2;
    (std::log1p(-smallest) - boost::math::digamma(middle - k + 1) + boost::math::digamma(middle + 1) > 0 ? low : high) =
        middle;
  }
  return low;
}

void report_estimators() {
  constexpr double values = 20000;
  constexpr uint32_t trials =
      4 * seeds;  // The paper's formula is itself 4% high at k = 17, which leaves little for noise.
  const Bag bag = zipf(0, static_cast<size_t>(values), 1.0, 0);
  for (const uint32_t k : {17, 65, 257, 1025}) {
    std::array<double, 3> errors{};
    for (uint32_t seed = 1; seed <= trials; ++seed) {
      const double smallest = sketch(bag, seed, k - 1)->sample->share();
      const std::array estimates = {k / smallest, likeliest(k, smallest), (k - 1) / smallest};
      for (size_t i = 0; i < errors.size(); ++i) errors[i] += std::abs(estimates[i] / values - 1) / trials;
    }
    fmt::print("estimators\t{}\t{}\t{}\t{}\t{}\n", k, errors[0], errors[1], errors[2], std::sqrt(2 / (M_PI * (k - 2))));
  }
}

std::vector<uint64_t> aes_hashes(std::span<const int64_t> values, uint64_t seed) {
  const std::array<uint64_t, 2> key = {seed, 0};
  std::vector<uint64_t> blocks(2 * values.size());
  for (size_t i = 0; i < values.size(); ++i) blocks[2 * i] = values[i];
  const std::unique_ptr<EVP_CIPHER_CTX, void (*)(EVP_CIPHER_CTX*)> cipher(EVP_CIPHER_CTX_new(), EVP_CIPHER_CTX_free);
  auto* const bytes = reinterpret_cast<unsigned char*>(blocks.data());
  int length = static_cast<int>(8 * blocks.size());
  EVP_EncryptInit_ex(cipher.get(), EVP_aes_128_ecb(), nullptr, reinterpret_cast<const unsigned char*>(key.data()),
                     nullptr);
  EVP_EncryptUpdate(cipher.get(), bytes, &length, bytes, length);
  std::vector<uint64_t> hashes(values.size());
  for (size_t i = 0; i < hashes.size(); ++i) hashes[i] = blocks[2 * i] >> 1;
  return hashes;
}

void report_hashes() {
  constexpr size_t values = 20000;
  // The golden ratio spreads consecutive keys more evenly than chance, and keys in Fibonacci steps far less.
  for (const auto& [name, step] :
       {std::pair<const char*, int64_t>("consecutive", 1), {"random", 0}, {"in steps of 832040", 832040}}) {
    std::array<double, 3> errors{};
    for (uint32_t seed = 1; seed <= seeds / 2; ++seed) {
      std::mt19937_64 random(seed);
      std::vector<int64_t> keys(values, static_cast<int64_t>(random() >> 20));
      for (size_t i = 1; i < values; ++i) keys[i] = step == 0 ? static_cast<int64_t>(random()) : keys[i - 1] + step;
      std::array<std::vector<uint64_t>, 3> hashes = {std::vector<uint64_t>(values), aes_hashes(keys, seed), {}};
      hash_words(keys, seed, hashes[0].data());
      for (const int64_t key : keys) hashes[2].push_back(key * 0x9E3779B97F4A7C15 >> 1);
      for (size_t i = 0; i < hashes.size(); ++i) {
        std::nth_element(hashes[i].begin(), hashes[i].begin() + size, hashes[i].end());
        errors[i] += std::abs(size / kept_share(hashes[i][size]) / values - 1) * 2 / seeds;
      }
    }
    fmt::print("hashes\t{}\t{}\t{}\t{}\n", name, errors[0], errors[1], errors[2]);
  }
}

}  // namespace
}  // namespace synopsis::core

int main() {
  synopsis::core::report_operators();
  synopsis::core::report_estimators();
  synopsis::core::report_hashes();
}
