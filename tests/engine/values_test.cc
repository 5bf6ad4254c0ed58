#include <random>

#include "engine/base/natural_order.h"
#include "engine/stats/intervals.h"
#include "engine/values/calendar.h"
#include "engine/values/moments.h"
#include "engine/values/numbers.h"
#include "engine/values/period.h"
#include "tests/support/engine_support.h"

namespace synopsis::test {
namespace {

TEST(Moments, TheQuickPathTakesJustTheValidTimes) {
  for (const std::string base : {"1970-01-01 23:59:59", "1970-01-01 19:00:00"}) {
    for (size_t at = 11; at < base.size(); ++at) {
      for (int byte = 0; byte < 256; ++byte) {
        std::string text = base;
        text[at] = static_cast<char>(byte);
        const auto field = [&](size_t start) { return (text[start] - '0') * 10 + text[start + 1] - '0'; };
        const bool shaped = base[at] == ':' ? byte == ':' : byte >= '0' && byte <= '9';
        const bool valid = shaped && field(11) < 24 && field(14) < 60 && field(17) < 60;
        int64_t micros = 0;
        ASSERT_EQ(MomentReader().plain_iso(text, micros), valid) << text;
        ASSERT_TRUE(!valid || micros == (field(11) * 3600 + field(14) * 60 + field(17)) * int64_t{1'000'000}) << text;
      }
    }
  }
}

TEST(Numbers, ReadSeparatorsAndDecimalCommas) {
  for (const char* text : {"1234567", "+1234567", "1,234,567", "1.234.567", "1 234 567", "1'234'567", "12,34,567",
                           "1\u202F234\u202F567", "01234567", "1,234,567.00"}) {
    EXPECT_EQ(NumberReader(0).integer(text), 1234567) << text;
  }
  for (const char* text : {"1234.5", "1234,5", "1,234.50", "1.234,50", "1 234,5", "1.2345e3"})
    EXPECT_EQ(NumberReader(0).real(text), 1234.5) << text;
  EXPECT_EQ(NumberReader(0).integer("\u22125"), -5);
  EXPECT_EQ(NumberReader(0).integer("1,234"), 1234);
  EXPECT_EQ(NumberReader(',').integer("1.234"), 1234);
  EXPECT_EQ(NumberReader(',').real("1,234"), 1.234);
  for (const char* text : {"1.5", "1,5", "1,23,4", "1e3", "x", "1-", "--1", "9223372036854775808"})
    EXPECT_EQ(NumberReader(0).integer(text), std::nullopt) << text;
}

TEST(Numbers, RefuseWhatCouldBeEither) {
  NumberReader reader(0);
  EXPECT_EQ(reader.real("1,234"), std::nullopt);
  EXPECT_THAT(std::string(reader.problem()), HasSubstr("decimal=."));
  EXPECT_EQ(reader.integer("1.000"), std::nullopt);
  EXPECT_THAT(std::string(reader.problem()), HasSubstr("decimal=."));
}

TEST(Moments, ReadTheUsualSpellings) {
  constexpr int64_t day = 20812;  // 2026-12-25
  for (const char* text :
       {"2026-12-25", "2026/12/25", "20261225", "25.12.2026", "25/12/2026", "12/25/2026", "25 Dec 2026", "25-DEC-26",
        "December 25th, 2026", "Fri, 25 Dec 2026", "2026-12-25 00:00:00"}) {
    EXPECT_EQ(MomentReader().date(text), day) << text;
  }
  const int64_t moment = (day * 86400 + int64_t{13} * 3600 + 1800) * micros_per_second;
  for (const char* text :
       {"2026-12-25 13:30:00", "2026-12-25T13:30Z", "2026-12-25T15:30:00+02:00", "2026-12-25 08:30:00 -0500",
        "12/25/2026 1:30 PM", "Fri, 25 Dec 2026 13:30:00 GMT", "20261225T133000Z", "1798205400", "1798205400000",
        "1798205400000000000", "25/Dec/2026:14:30:00 +0100", "2026-12-25 13:30:00.000000000"}) {
    EXPECT_EQ(MomentReader().timestamp(text), moment) << text;
  }
  EXPECT_EQ(MomentReader().timestamp("1969-12-31 23:59:59.5"), -500000);
  EXPECT_EQ(timestamp_text(-500000), "1969-12-31 23:59:59.5");
  for (const char* text : {"31/02/2026", "2026-13-01", "2026-12-25 24:00", "2026-12-25 13:30 CST", "nan", "tomorrow"}) {
    EXPECT_EQ(MomentReader().timestamp(text), std::nullopt) << text;
  }
}

TEST(Moments, NeverGuessDayAndMonth) {
  MomentReader reader;
  EXPECT_EQ(reader.date("01/02/2026"), std::nullopt);
  EXPECT_THAT(std::string(reader.problem()), HasSubstr("date_order=dmy"));
  EXPECT_EQ(MomentReader({DateOrder::day_first}).date("01/02/2026"), reader.date("2026-02-01"));
  EXPECT_EQ(MomentReader({DateOrder::month_first}).date("01/02/26"), reader.date("2026-01-02"));
  EXPECT_EQ(MomentReader({DateOrder::month_first}).date("25/12/2026"), std::nullopt);
}

TEST(Calendar, ShiftsInTheNamesOwnUnit) {
  const auto shift_period = [](std::string_view name, int64_t count) {
    const std::optional<Period> period = Period::named(name);
    return period ? std::optional(period->shifted(count).name()) : std::nullopt;
  };
  EXPECT_EQ(shift_period("2026-W53", 1), "2027-W01");
  EXPECT_EQ(shift_period("2025-W53", 1), std::nullopt);
  EXPECT_EQ(shift_period("20260301", -1), "20260228");
  EXPECT_EQ(shift_period("2026-03-01T00", -1), "2026-02-28T23");
  EXPECT_EQ(shift_period("2024-03-01", -1), "2024-02-29");
  EXPECT_EQ(shift_period("2026-12-31-23", 1), "2027-01-01-00");
  EXPECT_EQ(shift_period("2026-01", -2), "2025-11");
  EXPECT_EQ(shift_period("2026", 4), "2030");
  EXPECT_EQ(shift_period("2026-13", 1), std::nullopt);
  EXPECT_EQ(shift_period("week7", 1), std::nullopt);
}

TEST(NaturalOrder, ComparesDigitRunsAsNumbers) {
  const std::vector<std::string> names = {"2", "10", "2026-12", "2026-12-01", "2026-12-31", "2027",
                                          "p", "p2", "p02",     "p2-x",       "p10",        "pa"};
  for (size_t i = 1; i < names.size(); ++i) EXPECT_LT(natural_key(names[i - 1]), natural_key(names[i])) << names[i];
  EXPECT_LT(natural_key("2026-12-31"), range_stop("2026-12"));
  EXPECT_GE(natural_key("p20"), range_stop("p2"));
  EXPECT_GE(natural_key("p2"), range_stop("p"));
}

TEST(Bytes, RoundTripAndRefuseEveryCut) {
  std::mt19937_64 random(3);
  for (unsigned bits = 0; bits <= 64; ++bits) {
    std::vector<uint64_t> values(random() % 40);
    for (uint64_t& value : values) value = bits == 0 ? 0 : random() >> (64 - bits);
    std::sort(values.begin(), values.end());
    ByteWriter out;
    out.packed(values, bits);
    out.ascending(values);
    const std::string bytes = out.take();
    const auto read = [&](std::string_view from) {
      ByteReader in(from);
      const std::vector<uint64_t> packed = in.packed(values.size(), bits);
      return std::pair(packed, in.ascending());
    };
    EXPECT_EQ(read(bytes), std::pair(values, values));
    for (size_t cut = 0; cut < bytes.size(); ++cut)
      ASSERT_THAT(error_of([&] { read(bytes.substr(0, cut)); }), StartsWith("damaged"));
  }
}

/// P(at most `kept` of `values` hash below `share`), summed term by term.
double binomial_at_most(double kept, double values, double share) {
  double total = 0;
  for (int i = 0; i <= kept; ++i) {
    // NOLINTNEXTLINE(concurrency-mt-unsafe)
    const double ways = std::lgamma(values + 1) - std::lgamma(i + 1) - std::lgamma(values - i + 1);
    total += std::exp(ways + i * std::log(share) + (values - i) * std::log1p(-share));
  }
  return total;
}

TEST(Intervals, InvertTheExactDistribution) {
  for (const double kept : {1.0, 7.0, 60.0, 399.0, 600.0, 4096.0}) {
    for (const double share : {1e-6, 0.004, 0.3}) {
      for (const double confidence : {0.8, 0.95, 0.999}) {
        const Range interval = distinct_interval(kept, share, confidence);
        const double tail = (1 - confidence) / 2;
        EXPECT_NEAR(binomial_at_most(kept, interval.high, share), tail, 0.03 * tail) << kept << ' ' << share;
        if (interval.low > kept) {
          EXPECT_NEAR(1 - binomial_at_most(kept - 1, interval.low, share), tail, 0.03 * tail) << kept << ' ' << share;
        }
      }
    }
  }
}

TEST(Intervals, SizeForErrorIsThePapers) {
  EXPECT_NEAR(static_cast<double>(size_for_error(0.06127, 0.95)), 1023,
              2);  // Section 4.1 gives this error for k = 1024.
}

}  // namespace
}  // namespace synopsis::test
